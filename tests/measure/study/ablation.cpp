#include "tests/measure/study/ablation.h"

#include <algorithm>
#include <deque>

#include "core/doa/report/still_waves.h"
#include "dsp/band_covariance.h"

namespace pelorus::test {
namespace {

constexpr int kPowerSteps = 8;

// Calls `take` on each interval of the input.
template <typename Function>
void ForEachInterval(const Plan& plan, std::span<const float> samples, const Function& take) {
  Stft stft({plan.config.channels, plan.channels, plan.config.iq, plan.fft_size, plan.hop});
  BandCovariance covariance(plan);
  Interval filling(plan);
  Interval next(plan);
  const std::size_t floats = plan.interval_samples * plan.config.channels * (plan.config.iq ? 2 : 1);
  for (std::uint64_t seq = 1; !samples.empty(); ++seq) {
    std::span<const float> part = samples.first(std::min(floats, samples.size()));
    samples = samples.subspan(part.size());
    while (!part.empty()) {
      part = part.subspan(stft.Push(part));
      if (stft.ready()) covariance.Add(stft, filling);
    }
    filling.seq = seq;
    filling.end_s = static_cast<double>(seq) * plan.interval_s;
    covariance.Close(filling, next);
    take(filling);
    std::swap(filling, next);
  }
}

// Each band with one of its bins in all three places, and nothing between them.
Interval OneBinAlone(const Plan& plan, const Interval& interval, int set) {
  const FrameShape shape{plan.num_sensors()};
  Interval alone(plan);
  alone.seq = interval.seq;
  alone.end_s = interval.end_s;
  alone.num_slices = interval.num_slices;
  alone.slice_snapshots = interval.slice_snapshots;
  for (int i = 0; i < interval.num_slices * plan.num_batches(); ++i) {
    Lane* out = alone.Slice(0, i);
    std::fill_n(out, shape.Size(), Lane{});
    for (int copy = 0; copy < kSets; ++copy) {
      std::copy_n(interval.Slice(0, i) + shape.PairOffset(set), shape.PairSize(set),
                  out + shape.PairOffset(copy));
    }
  }
  return alone;
}

void SetFrequencies(const Plan& plan, int set, Observations& observations) {
  for (int band = 0; band < plan.num_bands; ++band) {
    observations.cycles_per_m[band / kLanes].band[band % kLanes] =
        static_cast<float>(plan.FrequencyHz(band, set) / plan.speed_mps);
  }
}

// Returns the vector's share of the packed Hermitian matrix's trace.
float PrincipalVector(const Lane* packed, int size, int lane, std::vector<std::complex<float>>& vector) {
  const auto entry = [&](int i, int j) {
    const float upper = packed[std::min(i, j) * size + std::max(i, j)].band[lane];
    const float lower = packed[std::max(i, j) * size + std::min(i, j)].band[lane];
    return std::complex<float>(upper, i == j ? 0 : i < j ? lower : -lower);
  };
  float trace = 1e-20F;
  for (int i = 0; i < size; ++i) {
    trace += entry(i, i).real();
    vector[i] = i == 0 ? 1 : 0;
  }
  float length = 0;
  for (int step = 0; step < kPowerSteps; ++step) {
    std::complex<float> product[kMaxSensors];
    length = 0;
    for (int i = 0; i < size; ++i) {
      for (int j = 0; j < size; ++j) product[i] += entry(i, j) * vector[j];
      length += std::norm(product[i]);
    }
    length = std::sqrt(length);
    for (int i = 0; i < size; ++i) vector[i] = product[i] / (length + 1e-20F);
  }
  return length / trace;
}

// Up to `rank` frames of one bin stand where the components would, with the weights that frames have in the
// fit.
Observations RawObservations(const Plan& plan, const MatchLikelihood& matcher, const FrameWindow& window,
                             const BandSolver& solver, int set, int first_back, int frames) {
  Observations observations(matcher);
  SetFrequencies(plan, set, observations);
  const int size = plan.num_sensors();
  std::vector<std::complex<float>> vector(size);
  for (int batch = 0; batch < plan.num_batches(); ++batch) {
    const WindowView view = window.View(batch);
    const Weighting& weighting = solver.weighting(batch);
    BandFit fit(size, plan.rank);
    for (int i = 0; i < frames * kLanes; ++i) {
      const int r = i / kLanes;
      const int lane = i % kLanes;
      const int slot = window.Slot(first_back + r);
      ComponentFigures& figures = fit.figures[r];
      figures.purity.band[lane] =
          PrincipalVector(view.pairs[set] + slot * view.FrameStride(set), size, lane, vector);
      figures.fresh_share.band[lane] =
          weighting.weight[slot].band[lane] * weighting.whitened_trace[slot].band[lane] *
          matcher.bands(batch).leverage.band[lane] / static_cast<float>(plan.window_frames);
      figures.share.band[lane] = figures.set_power[1].band[lane] = 1;
      for (int k = 0; k < size; ++k)
        SetComplex(fit.factors.data(), (plan.rank + r) * size + k, lane, vector[k]);
    }
    observations.cast[batch] = 1;
    PrepareComponents(matcher, fit, weighting, solver.presence(batch), batch, observations);
    for (int i = 0; i < frames * kLanes; ++i)
      observations.total_weight += observations.weights[batch][i / kLanes].band[i % kLanes];
  }
  Observer(matcher).SetStray(observations);
  return observations;
}

std::vector<Observations> CollectHistory(const Plan& plan, const MatchLikelihood& matcher, Voter voter,
                                         std::span<const float> samples) {
  std::deque<FrameWindow> windows;
  std::deque<BandSolver> solvers;
  for (int i = 0; i < (voter == Voter::kUncoupled ? kSets : 1); ++i) {
    windows.emplace_back(plan);
    solvers.emplace_back(plan);
  }
  std::vector<Observations> history;
  ForEachInterval(plan, samples, [&](const Interval& interval) {
    for (int i = 0; i < std::ssize(windows); ++i) {
      voter == Voter::kUncoupled ? windows[i].Absorb(OneBinAlone(plan, interval, i))
                                 : windows[i].Absorb(interval);
      const int fresh = windows[i].Advance();
      windows[i].Settle();
      if (fresh == 0) continue;
      SolverReport report;
      solvers[i].Solve(
          windows[i], [] { return false; }, report);
      if (voter != Voter::kRaw)
        Observer(matcher).Observe(solvers[i], interval.end_s, history.emplace_back(matcher));
      if (voter == Voter::kUncoupled) SetFrequencies(plan, i, history.back());
      for (int back = 0; voter == Voter::kRaw && back < fresh; back += plan.rank) {
        for (int set = 0; set < kSets; ++set) {
          history.push_back(RawObservations(plan, matcher, windows[i], solvers[i], set, back,
                                            std::min(plan.rank, fresh - back)));
        }
      }
    }
  });
  return history;
}

}  // namespace

std::vector<Vec3> Locate(const Plan& plan, Voter voter, std::span<const float> interleaved) {
  const std::shared_ptr<const ArrayResponse> response = plan.response;
  MatchLikelihood matcher(plan, *response);
  const std::vector<Observations> history = CollectHistory(plan, matcher, voter, interleaved);
  if (history.empty()) return {};
  Mixture mixture(matcher, static_cast<int>(history.size()), 0);
  for (const Observations& observations : history) {
    mixture.Next() = observations;
    mixture.Commit();
  }
  // Raw frames are nothing like what the source test was fitted to, so every voter is judged by gain alone.
  std::vector<Candidate> candidates = FindStillWaves(mixture);
  for (Candidate& candidate : candidates) candidate.confidence = 1;
  std::vector<Vec3> directions;
  for (const Candidate& candidate : SettleStillWaves(candidates, matcher, mixture))
    directions.push_back(candidate.direction);
  return directions;
}

}  // namespace pelorus::test
