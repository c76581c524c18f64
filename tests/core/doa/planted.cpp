#include "tests/core/doa/planted.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <limits>
#include <numeric>

namespace pelorus::test {
namespace {

constexpr int kGuardLanes = 256;
constexpr int kSnapshots = 2;  // In a slice.

}  // namespace

Complex Inner(const Vector& a, const Vector& b) {
  Complex sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) sum += std::conj(a[i]) * b[i];
  return sum;
}

double SineSquared(const Vector& a, const Vector& b) {
  return 1 - std::norm(Inner(a, b)) / (Inner(a, a).real() * Inner(b, b).real());
}

Vector VectorAt(const Lane* lanes, int first, int size, int lane) {
  Vector vector(size);
  for (int i = 0; i < size; ++i) vector[i] = GetComplex(lanes, first + i, lane);
  return vector;
}

void SetVector(Lane* lanes, int first, int lane, const Vector& vector) {
  for (const Complex& value : vector) SetComplex(lanes, first++, lane, std::complex<float>(value));
}

Vector FactorOf(const BandFit& fit, int set, int component, int lane) {
  const int size = static_cast<int>(fit.factors.size()) / (2 * kSets * fit.rank);
  return VectorAt(fit.factors.data(), (set * fit.rank + component) * size, size, lane);
}

Complex EntryOf(const Lane* packed, int size, int pair, int i, int j, int lane) {
  if (pair >= kSets) return GetComplex(packed, i * size + j, lane);
  if (i > j) return std::conj(EntryOf(packed, size, pair, j, i, lane));
  return {packed[i * size + j].band[lane], i == j ? 0 : packed[j * size + i].band[lane]};
}

Vector Random::Gaussian(int size) {
  std::normal_distribution normal(0.0, std::sqrt(0.5));
  Vector vector(size);
  for (Complex& value : vector) value = {normal(engine_), normal(engine_)};
  return vector;
}

Plan PlanFor(int sensors, int rank, bool ample) {
  StreamConfig config;
  config.sample_rate_hz = 16000;
  config.channels = sensors;
  for (int i = 0; i < sensors; ++i) {
    config.array.sensors.push_back(0.05 * DirectionFromAngles(137.5 * i, 120.0 * (i + 0.5) / sensors - 60));
  }
  config.tuning.rank = rank;
  config.tuning.band = {1000, ample ? 6000.0 : 3000.0};
  config.tuning.fft_size = 512;
  config.tuning.hop = 128;
  config.tuning.frame_snapshots = 2 * kSnapshots;
  config.tuning.window_s = 0.48;  // 30 frames.
  return MakePlan(config);
}

Workspace::Workspace(int lanes) : lanes_(lanes + kGuardLanes) {
  for (Lane& lane : lanes_) std::ranges::fill(lane.band, std::numeric_limits<float>::quiet_NaN());
}

Workspace::~Workspace() {
  const auto untouched = [](const Lane& lane) { return std::isnan(lane.band[0]); };
  EXPECT_TRUE(std::all_of(lanes_.end() - kGuardLanes, lanes_.end(), untouched))
      << "the workspace is too small";
}

PlantedWindow::PlantedWindow(const Options& options)
    : plan(PlanFor(options.sensors, options.rank, options.ample)),
      view{},
      weighting(options.sensors, plan.window_frames + 3),
      workspace(WorkspaceLanes(options.sensors, options.rank, plan.window_frames + 3)),
      window_(plan),
      powers_(static_cast<std::size_t>(kLanes) * plan.rank * kSets) {
  const FrameShape shape{options.sensors};
  for (int i = 0; i < kLanes * plan.rank; ++i) {
    const Vector shared = random_.Gaussian(shape.sensors);
    for (int set = 0; set < kSets; ++set) {
      Vector& vector = truth_.emplace_back(random_.Gaussian(shape.sensors));
      for (int n = 0; n < shape.sensors; ++n) vector[n] = shared[n] + 0.1 * vector[n];
    }
  }
  constexpr int kIntervals = 6;
  Interval interval(plan);
  interval.num_slices = 6;
  interval.slice_snapshots = kSnapshots;
  while (++interval.seq <= kIntervals) {
    const int heard = plan.rank - (options.late_source && interval.seq < kIntervals ? 1 : 0);
    for (int t = 0; t < interval.num_slices; ++t) {
      Lane* slice = interval.Slice(t, 0);
      std::fill_n(slice, plan.num_batches() * shape.Size(), Lane{});
      for (int lane = 0; lane < kLanes; ++lane) {
        const double level = lane == options.silent_lane ? 0 : options.level;
        for (int r = 0; r < plan.rank; ++r) AddComponent(slice, r, lane, r < heard ? level : 0);
        for (int i = 0; i < kSets * shape.sensors; ++i) {
          slice[i * shape.sensors + i % shape.sensors].band[lane] +=
              static_cast<float>(level * options.noise);
        }
      }
    }
    interval.end_s += plan.interval_s;
    window_.Settle();
    window_.Absorb(interval);
    window_.Advance();
  }
  view = window_.View(0);
  Weigh(view, weighting, workspace.data());
}

// One snapshot's x x^H, in which the component has a random amplitude in each bin.
void PlantedWindow::AddComponent(Lane* slice, int component, int lane, double level) {
  const FrameShape shape{plan.num_sensors()};
  const int size = shape.sensors;
  Vector amplitudes = random_.Gaussian(kSets);
  const double envelope = std::sqrt(level) * random_.Uniform(0, 1);
  for (int set = 0; set < kSets; ++set) {
    amplitudes[set] *= envelope;
    powers_[Index(set, component, lane)].push_back(std::norm(amplitudes[set]));
  }
  for (int pair = 0; pair < kPairs; ++pair) {
    const Vector& left = Truth(FirstSet(pair), component, lane);
    const Vector& right = Truth(SecondSet(pair), component, lane);
    const Complex profile = amplitudes[FirstSet(pair)] * std::conj(amplitudes[SecondSet(pair)]);
    Lane* packed = slice + shape.PairOffset(pair);
    for (int i = 0; i < size; ++i) {
      for (int j = pair < kSets ? i : 0; j < size; ++j) {
        const std::complex<float> entry(profile * left[i] * std::conj(right[j]));
        packed[pair < kSets ? i * size + j : 2 * (i * size + j)].band[lane] += entry.real();
        if (pair < kSets && i == j) continue;
        packed[pair < kSets ? j * size + i : 2 * (i * size + j) + 1].band[lane] += entry.imag();
      }
    }
  }
}

const Vector& PlantedWindow::Truth(int set, int component, int lane) const {
  return truth_[Index(set, component, lane)];
}

double PlantedWindow::Power(int set, int component, int lane) const {
  const std::vector<double>& powers = powers_[Index(set, component, lane)];
  const auto oldest = powers.end() - plan.window_frames - 1;
  // Each slice is in two frames, but for the first and the last.
  const double sum = 2 * std::accumulate(oldest, powers.end(), 0.0) - *oldest - powers.back();
  const Vector& vector = Truth(set, component, lane);
  return sum / (2.0 * kSnapshots * plan.window_frames) * Inner(vector, vector).real() / plan.num_sensors();
}

BandFit PlantedWindow::Start(double error) {
  const int size = plan.num_sensors();
  BandFit fit(size, plan.rank);
  for (int lane = 0; lane < kLanes; ++lane) {
    for (int column = 0; column < kSets * plan.rank; ++column) {
      Vector vector = random_.Gaussian(size);
      const Vector& truth = Truth(column / plan.rank, column % plan.rank, lane);
      for (int i = 0; i < size; ++i) vector[i] = truth[i] + error * vector[i];
      SetVector(fit.factors.data(), column * size, lane, vector);
    }
  }
  return fit;
}

}  // namespace pelorus::test
