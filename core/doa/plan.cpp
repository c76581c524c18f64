#include "core/doa/plan.h"

#include <algorithm>
#include <numeric>

#include "core/doa/array/geometry.h"
#include "core/doa/bands/frames.h"
#include "core/doa/diagnostics/pair_phases.h"
#include "core/doa/input_error.h"
#include "core/doa/plan_checks.h"
#include "core/doa/refit/cell_covariances.h"

namespace pelorus {
namespace {

constexpr double kTransformS = 0.032;         // Speech is steady for about this long.
constexpr double kFastRateHz = 200e3;         // Above it a transform of kTransformS would have too many bins.
constexpr double kTransitsPerTransform = 32;  // A wave must cross the array in a small part of one.
constexpr double kMinBins = 12;
constexpr double kMaxBinsTimesPairs = 65536;  // Bins x sensors^2, which sets the size of a frame.
constexpr double kIntervalS = 0.1;
constexpr double kMinIntervalSnapshots = 12.5;
constexpr double kMaxIntervalSlices = 32;
constexpr int kMaxSlices = 512;
constexpr int kMaxWindowFrames = 1024;
constexpr double kTopShare = 0.485;  // Of the rate; above it lies the anti-aliasing filter's edge.
constexpr double kWindowIntervals = 8;
constexpr double kMemoryIntervals = 25;
constexpr double kHoldMemories = 0.6;

// A power of two or, where that is over a quarter off, three times one.
double NearestFastSize(double size) {
  const auto nearest = [&](double factor) {
    return factor * std::exp2(std::round(std::log2(size / factor)));
  };
  return std::abs(std::log(nearest(1) / size)) < std::log(1.25) || size < 256 ? nearest(1) : nearest(3);
}

Band SampledBand(const StreamConfig& config) {
  const double half = config.sample_rate_hz / 2;
  if (!config.iq) return {0, half};
  return {std::max(0.0, config.center_frequency_hz - half), config.center_frequency_hz + half};
}

Band ChooseBand(const Plan& plan, const Geometry& geometry) {
  const StreamConfig& config = plan.config;
  const Band sampled = SampledBand(config);
  if (const std::optional<Band>& wanted = config.tuning.band) {
    if (wanted->low_hz < sampled.high_hz && wanted->high_hz > sampled.low_hz) {
      return {std::max(wanted->low_hz, sampled.low_hz), std::min(wanted->high_hz, sampled.high_hz)};
    }
    throw InputError("bad_setting", "band: " + Shown(wanted->low_hz) + " to " + Shown(wanted->high_hz) +
                                        " Hz lies outside what the stream carries; choose within " +
                                        Shown(sampled.low_hz) + " to " + Shown(sampled.high_hz) + " Hz");
  }
  if (config.iq) return sampled;
  // From where the array spans a sixteenth of a wavelength to where neighbours are two wavelengths apart.
  const double high_hz =
      std::min(kTopShare * config.sample_rate_hz, 2 * plan.speed_mps / geometry.spacing_m());
  const double low_hz = plan.speed_mps / (16 * geometry.aperture_m());
  return {std::clamp(low_hz, high_hz / 40, high_hz / 12), high_hz};
}

int DefaultFftSize(const Plan& plan, const Geometry& geometry) {
  const double rate = plan.config.sample_rate_hz;
  const double band_share = (plan.band.high_hz - plan.band.low_hz) / rate;
  const double affordable = kMaxBinsTimesPairs / (plan.num_sensors() * plan.num_sensors()) / band_share;
  const double transit = geometry.aperture_m() / plan.speed_mps * rate;
  const double usual = rate > kFastRateHz ? 256 : std::max(64.0, kTransformS * rate);
  const double wanted = std::max({usual, std::min(kTransitsPerTransform * transit, 4 * usual), 4 * transit});
  const double size = std::max(std::min(wanted, affordable), 1.5 * kMinBins / band_share);
  return static_cast<int>(std::clamp(NearestFastSize(size), 16.0, 65536.0));
}

void ChooseBins(Plan& plan) {
  const double centre_hz = plan.config.iq ? plan.config.center_frequency_hz : 0;
  // Bins 0 and 1 of real samples hold any offset; the last bin's sign of frequency is unknown.
  const int highest = plan.fft_size / 2 - 1;
  const int lowest =
      plan.config.iq
          ? static_cast<int>(std::max<double>(-highest, 1 - std::floor(centre_hz / plan.bin_width_hz())))
          : 2;
  const auto bin_of = [&](double frequency_hz) { return (frequency_hz - centre_hz) / plan.bin_width_hz(); };
  const int first = std::max(lowest, static_cast<int>(std::ceil(bin_of(plan.band.low_hz))));
  const int count = std::min(highest, static_cast<int>(std::floor(bin_of(plan.band.high_hz)))) - first + 1;
  if (count < kSets) {
    throw InputError("bad_setting", "band: " + Shown(plan.band.low_hz) + " to " + Shown(plan.band.high_hz) +
                                        " Hz holds fewer than 3 usable bins of " +
                                        Shown(plan.bin_width_hz()) + " Hz; widen it or raise fft_size");
  }
  plan.num_bands = count / kSets;
  plan.first_bin = first + (count - kSets * plan.num_bands) / 2;
}

// Tensors grow as the square of the sensors, and large arrays need fewer frames to tell sources apart.
int LeastSliceSnapshots(int num_sensors) {
  return num_sensors <= 6 ? 2 : num_sensors <= 8 ? 3 : num_sensors <= 12 ? 4 : 6;
}

void ChooseTimes(Plan& plan) {
  const Tuning& tuning = plan.config.tuning;
  const double rate = plan.config.sample_rate_hz;
  plan.hop = tuning.hop.value_or(plan.fft_size / (rate > kFastRateHz ? 2 : 4));
  const double hop_s = plan.hop / rate;
  const double usual_interval_s = std::max(kIntervalS, kMinIntervalSnapshots * hop_s);
  const int least_snapshots =
      tuning.frame_snapshots ? (*tuning.frame_snapshots + 1) / 2 : LeastSliceSnapshots(plan.num_sensors());
  const double default_interval_s = least_snapshots * hop_s <= kIntervalS ? kIntervalS : usual_interval_s;
  const double interval_s =
      tuning.interval_s.value_or(std::min(default_interval_s, tuning.window_s.value_or(default_interval_s)));
  plan.interval_samples = std::max<std::int64_t>(1, std::llround(interval_s * rate));
  plan.interval_s = static_cast<double>(plan.interval_samples) / rate;

  const double longest_s = std::max(plan.interval_s, tuning.window_s.value_or(0) / 4);
  const double slice_snapshots = tuning.frame_snapshots
                                     ? least_snapshots
                                     : std::clamp<double>(std::ceil(longest_s / hop_s / kMaxIntervalSlices),
                                                          LeastSliceSnapshots(plan.num_sensors()), 1 << 19);
  plan.frame_snapshots = 2 * static_cast<int>(slice_snapshots);
  const double slice_s = slice_snapshots * hop_s;
  const double slices = plan.interval_s / slice_s;
  if (slices < 0.999 || slices > kMaxSlices) {
    throw InputError("bad_setting", "interval: " + Shown(interval_s) +
                                        " does not suit frames that advance by " + Shown(slice_s) +
                                        " s; use 1 to " + Shown(kMaxSlices) +
                                        " times that, or change hop or frame_snapshots");
  }
  plan.max_slices = static_cast<int>(slices) + 2;

  const double usual_window_s =
      std::min<double>(kWindowIntervals * usual_interval_s, 2 * kMaxIntervalSlices * slice_s);
  const double window_s = tuning.window_s.value_or(std::max(usual_window_s, plan.interval_s));
  if (window_s < 0.999 * plan.interval_s || window_s > kMaxWindowFrames * slice_s) {
    throw InputError("bad_setting", "window: " + Shown(window_s) + " is out of range; use " +
                                        Shown(plan.interval_s) + " (the interval) to " +
                                        Shown(kMaxWindowFrames * slice_s) + ", or raise frame_snapshots");
  }
  plan.window_frames = std::max(4, static_cast<int>(std::lround(window_s / slice_s)));
  plan.window_s = window_s;
  plan.queue_intervals = std::clamp(static_cast<int>(std::ceil(window_s / plan.interval_s)), 4, 16);
  const double memory_s = std::max(kMemoryIntervals * std::min(usual_interval_s, window_s / 2), window_s);
  plan.memory_intervals = static_cast<int>(std::clamp(std::round(memory_s / plan.interval_s), 2.0, 128.0));
  plan.hold_s = tuning.hold_s.value_or(kHoldMemories * memory_s);
}

int DefaultRank(int num_sensors) { return std::min(num_sensors, 4); }

std::size_t EstimateMemory(const Plan& plan) {
  const double sensors = plan.num_sensors();
  const double frame_lanes = FrameShape{plan.num_sensors()}.Size() + 16;
  const double frames = plan.window_frames + 6 + (plan.queue_intervals + 2.0) * plan.max_slices;
  const double evidence_lanes = (plan.memory_intervals + 8) * plan.rank * (2 * sensors + 2 * kMaxSources);
  const double batch_lanes = frames * frame_lanes + evidence_lanes + 80 * sensors;
  const double workspace_lanes = (24 * plan.rank + 12) * sensors * sensors + 48.0 * plan.window_frames;
  const double transform_bytes = 32.0 * plan.fft_size * sensors;
  const double refit_lanes =
      2.0 * kMaxRefitGroups * std::min(kMaxCellsTimesPairs, kMaxCells * sensors * sensors) +
      RefitWorkspaceLanes(plan.num_sensors());
  const double phase_map_bytes =
      4.0 * std::pow(std::min(plan.num_sensors(), kMaxMappedSensors), 2) * kMaxPairPhaseReach;
  const double steering_bytes = 4.0 * kMaxSources * plan.num_bands * kSets * (sensors + 1) * 8;
  return static_cast<std::size_t>((plan.num_batches() * batch_lanes + workspace_lanes + refit_lanes) *
                                      sizeof(Lane) +
                                  transform_bytes + steering_bytes + phase_map_bytes + 96.0 * kMaxGridPoints);
}

}  // namespace

int Plan::num_batches() const { return (num_bands + kLanes - 1) / kLanes; }

double Plan::FrequencyHz(int band_index, int set) const {
  return (config.iq ? config.center_frequency_hz : 0) +
         (first_bin + kSets * band_index + set) * bin_width_hz();
}

double Plan::Wavenumber(double frequency_hz) const { return 2 * std::numbers::pi * frequency_hz / speed_mps; }

Plan MakePlan(const StreamConfig& config) {
  CheckStreamConfig(config);
  const Tuning& tuning = config.tuning;
  Plan plan;
  plan.config = config;
  for (const Vec3& sensor : config.array.sensors) plan.sensors.push_back(Mounted(tuning.mounting, sensor));
  plan.channels = config.array.channels;
  if (plan.channels.empty()) {
    plan.channels.resize(plan.sensors.size());
    std::iota(plan.channels.begin(), plan.channels.end(), 0);
  }
  plan.speed_mps = config.array.speed_mps.value_or(config.iq ? kSpeedOfLightMps : kSpeedOfSoundMps);
  const Geometry geometry(plan.sensors, tuning.side);
  plan.ambiguity = geometry.ambiguity();
  if (std::optional<Warning> units = SuspectUnits(config, geometry.aperture_m(), plan.speed_mps))
    plan.warnings.push_back(*units);
  plan.band = ChooseBand(plan, geometry);
  plan.fft_size = tuning.fft_size.value_or(DefaultFftSize(plan, geometry));
  ChooseBins(plan);
  ChooseTimes(plan);
  plan.rank = tuning.rank.value_or(DefaultRank(plan.num_sensors()));
  plan.engine = tuning.refiner == Refiner::kAls ? tuning.engine : Engine::kReference;
  plan.memory_bytes = EstimateMemory(plan);
  return plan;
}

}  // namespace pelorus
