#include "core/doa/plan.h"

#include <algorithm>
#include <numeric>

#include "core/doa/array/geometry.h"
#include "core/doa/bands/frames.h"
#include "core/doa/diagnostics/pair_phases.h"
#include "core/doa/input_error.h"
#include "core/doa/make_response.h"
#include "core/doa/plan_checks.h"
#include "core/doa/refit/cell_covariances.h"
#include "core/doa/tracking/mixture.h"

namespace pelorus {
namespace {

constexpr double kTransformS = 0.032;         // Speech is steady for about this long.
constexpr double kFastWidthHz = 200e3;        // Past it a transform of kTransformS would have too many bins.
constexpr double kTransitsPerTransform = 32;  // A wave must cross the array in a small part of one.
constexpr double kReducedTransits = 12;       // A large array loses more by the echoes in a long one.
constexpr double kMinBins = 12;
constexpr double kAmpleWidthHz = 4500;  // Three batches of bands, with a transform of kTransformS.
constexpr int kLeastAmpleSensors = 4;
constexpr double kAmpleSliceS = 0.024;        // On up to six sensors.
constexpr double kMaxBinsTimesPairs = 65536;  // Bins x sensors^2, which sets the size of a frame.
constexpr int kMaxSmallArray = 16;            // Sensors. So few are never reduced to a subspace.

constexpr double kIntervalS = 0.1;
constexpr double kMinIntervalSnapshots = 12.5;
constexpr double kMaxIntervalSlices = 32;
constexpr int kMaxSlices = 512;
constexpr int kMaxWindowFrames = 1024;
constexpr double kTopShare = 0.485;  // Of the rate; above it lies the anti-aliasing filter's edge.
constexpr double kWindowIntervals = 8;
constexpr double kMemoryIntervals = 25;
constexpr double kHoldMemories = 0.9;
// An interval of this or more only says how often to report. A shorter one sets the scale of time as well.
constexpr double kLeastReportingIntervalS = 1e-3;
constexpr double kQueueBytes = 32 << 20;  // What a queue of more than 16 intervals may take.
constexpr double kOpeningSlices = 9;
constexpr double kMaxOpeningFloats = 1 << 22;
constexpr int kShortSlices = 16;  // That a short input is cut into.
constexpr int kLeastFftSize = 16;
constexpr double kMostRelief = 0.1;
// Arrays are built for their waves: small ones for sound in air, and those of many kilometres for the crust.
constexpr double kLongestTransitS = 10;
constexpr double kSlowestMps = 250;
constexpr double kCrustalMps = 6000;
constexpr double kLagBlockS = 0.125;  // Lags of up to a third of a block show.
constexpr double kLagBlockTransforms = 4;
constexpr double kMaxLagBlockSamples = 1 << 15;
constexpr double kMaxLagBlockTimesSensors = 1 << 18;

// A power of two or, where that is over a quarter off, three times one.
double NearestFastSize(double size) {
  const auto nearest = [&](double factor) {
    return factor * std::exp2(std::round(std::log2(size / factor)));
  };
  return std::abs(std::log(nearest(1) / size)) < std::log(1.25) || size < 256 ? nearest(1) : nearest(3);
}

// A level array hears a fast wave as it hears a slower one from higher up. So the plan is made for the
// slowest speed, and each source's elevation then stands for its slowness.
void AllowForUnknownSpeed(Plan& plan) {
  const Array& array = plan.config.array;
  const auto refuse = [](const std::string& cause) { throw InputError("bad_array", "speed: auto " + cause); };
  if (plan.config.iq && !array.speed_mps)
    refuse("needs the slowest speed for I/Q samples; write it as in auto:1400");
  const auto [lowest, highest] = std::ranges::minmax(plan.sensors, {}, &Vec3::z);
  for (Vec3& sensor : plan.sensors) sensor.z = lowest.z;
  const Geometry geometry(plan.sensors, std::nullopt);
  if (geometry.ambiguity() == Ambiguity::kCone || highest.z - lowest.z > kMostRelief * geometry.aperture_m())
    refuse("needs sensors spread over level ground, not along a line, with heights within " +
           Shown(kMostRelief) + " of the aperture; give the speed in metres a second");
  plan.speed_mps = array.speed_mps.value_or(
      std::clamp(geometry.aperture_m() / kLongestTransitS, kSlowestMps, kCrustalMps));
}

Band SampledBand(const StreamConfig& config) {
  const double half = config.sample_rate_hz / 2;
  if (!config.iq) return {0, half};
  return {std::max(0.0, config.center_frequency_hz - half), config.center_frequency_hz + half};
}

Band ChooseBand(const Plan& plan) {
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
  const double high_hz =
      std::min(kTopShare * config.sample_rate_hz, plan.speed_mps * plan.response->most_cycles_per_m());
  const double low_hz = plan.speed_mps * plan.response->least_cycles_per_m();
  return {std::clamp(low_hz, high_hz / 40, high_hz / 12), high_hz};
}

bool IsFast(const Plan& plan) {
  return (plan.config.iq ? plan.config.sample_rate_hz : plan.band.high_hz - plan.band.low_hz) > kFastWidthHz;
}

double BandShare(const Plan& plan) {
  return (plan.band.high_hz - plan.band.low_hz) / plan.config.sample_rate_hz;
}

// The shortest transform that leaves the band enough bins.
double ResolvingSize(const Plan& plan) { return 1.5 * kMinBins / BandShare(plan); }

double TransitSamples(const Plan& plan) {
  return plan.response->geometry().aperture_m() / plan.speed_mps * plan.config.sample_rate_hz;
}

double AffordableFftSize(const Plan& plan, int dimensions) {
  return kMaxBinsTimesPairs / (dimensions * dimensions) / BandShare(plan);
}

// With longer frames, some of a background gets through.
bool HasAmpleBand(const Plan& plan) {
  return !plan.config.iq && !IsFast(plan) && plan.band.high_hz - plan.band.low_hz > kAmpleWidthHz &&
         plan.num_sensors() >= kLeastAmpleSensors && plan.num_sensors() <= kMaxSmallArray &&
         !plan.leans_on_onsets() && !plan.config.tuning.background;
}

double WantedFftSize(const Plan& plan, double transits) {
  const double rate = plan.config.sample_rate_hz;
  const double transit = TransitSamples(plan);
  const double transform_s = kTransformS / (plan.leans_on_onsets() ? 4 : 1);
  const double usual = IsFast(plan) ? 256 : std::max(64.0, transform_s * rate);
  double wanted = std::max(usual, std::min(transits * transit, 4 * usual));
  if (const std::optional<double>& window_s = plan.config.tuning.window_s)
    wanted = std::min(wanted, *window_s * rate / 2);
  return std::max(wanted, 4 * transit);
}

// A narrow band loses little by a short transform, and has more use for the refit. That needs every sensor,
// and so does a background.
int ChooseDimensions(const Plan& plan) {
  const int sensors = plan.num_sensors();
  const bool too_dear = !plan.narrowband() && !plan.config.tuning.background &&
                        WantedFftSize(plan, kTransitsPerTransform) > AffordableFftSize(plan, sensors);
  return sensors > (too_dear ? kMaxSmallArray : kMaxUnreducedSensors) ? kSubspaceDimensions : sensors;
}

int DefaultFftSize(const Plan& plan) {
  const double transits = plan.reduced() ? kReducedTransits : kTransitsPerTransform / (plan.ample ? 2 : 1);
  const double size = std::max(
      std::min(WantedFftSize(plan, transits), AffordableFftSize(plan, plan.dimensions)), ResolvingSize(plan));
  return static_cast<int>(std::clamp<double>(NearestFastSize(size), kLeastFftSize, 65536));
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

double HopS(const Plan& plan) { return plan.hop / plan.config.sample_rate_hz; }
double SliceS(const Plan& plan) { return 0.5 * plan.frame_snapshots * HopS(plan); }
double UsualIntervalS(const Plan& plan) { return std::max(kIntervalS, kMinIntervalSnapshots * HopS(plan)); }

int LeastSliceSnapshots(const Plan& plan) {
  const std::optional<int>& wanted = plan.config.tuning.frame_snapshots;
  if (wanted) return (*wanted + 1) / 2;
  // Tensors grow as the square of the sensors, and large arrays need fewer frames to tell sources apart.
  const int least = plan.dimensions <= 6 ? 2 : plan.dimensions <= 8 ? 3 : plan.dimensions <= 12 ? 4 : 6;
  if (!plan.ample) return least;
  const double slice_s = std::min(kAmpleSliceS * least / 2, 2 * kAmpleSliceS);
  return static_cast<int>(std::clamp<double>(std::round(slice_s / HopS(plan)), least, 1 << 19));
}

double DefaultIntervalS(const Plan& plan) {
  const double interval_s =
      LeastSliceSnapshots(plan) * HopS(plan) <= kIntervalS ? kIntervalS : UsualIntervalS(plan);
  return std::min(interval_s, plan.config.tuning.window_s.value_or(interval_s));
}

void ChooseSlices(Plan& plan) {
  const Tuning& tuning = plan.config.tuning;
  const double rate = plan.config.sample_rate_hz;
  plan.hop = tuning.hop.value_or(plan.fft_size / (IsFast(plan) || plan.leans_on_onsets() ? 2 : 4));
  const double interval_s = tuning.interval_s.value_or(DefaultIntervalS(plan));
  plan.interval_samples = std::max<std::int64_t>(1, std::llround(interval_s * rate));
  plan.interval_s = static_cast<double>(plan.interval_samples) / rate;

  const bool sets_scale = interval_s < kLeastReportingIntervalS;
  const double longest_s =
      std::max({plan.interval_s, sets_scale ? 0 : DefaultIntervalS(plan), tuning.window_s.value_or(0) / 4});
  int snapshots = LeastSliceSnapshots(plan);
  if (!tuning.frame_snapshots) {
    snapshots = static_cast<int>(
        std::clamp<double>(std::ceil(longest_s / HopS(plan) / kMaxIntervalSlices), snapshots, 1 << 19));
  }
  plan.frame_snapshots = 2 * snapshots;
  const double slices = plan.interval_s / SliceS(plan);
  if ((sets_scale && slices < 0.999) || slices > kMaxSlices) {
    throw InputError("bad_setting", "interval: " + Shown(interval_s) +
                                        " does not suit frames that advance by " + Shown(SliceS(plan)) +
                                        " s; use " + Shown(std::min(SliceS(plan), kLeastReportingIntervalS)) +
                                        " to " + Shown(kMaxSlices * SliceS(plan)) +
                                        ", or change hop or frame_snapshots");
  }
  plan.max_slices = static_cast<int>(slices) + 2;

  // An interval with room for many slices starts with short ones, which BandCovariance merges as it fills.
  while (plan.max_slices >= 16 && !tuning.frame_snapshots && snapshots > 2) snapshots = (snapshots + 1) / 2;
  plan.first_slice_snapshots = snapshots;
  plan.opening_samples = static_cast<std::int64_t>(
      std::min(plan.fft_size + (kOpeningSlices * snapshots - 1) * plan.hop,
               kMaxOpeningFloats / static_cast<double>(plan.config.floats_per_frame())));
}

void ChooseWindow(Plan& plan) {
  const double slice_s = SliceS(plan);
  const double usual_s = std::min(kWindowIntervals * UsualIntervalS(plan), 2 * kMaxIntervalSlices * slice_s);
  plan.window_s = plan.config.tuning.window_s.value_or(std::max(usual_s, plan.interval_s));
  // The interval was rounded to whole samples.
  const double least_s = 0.999 * plan.interval_s - 0.5 / plan.config.sample_rate_hz;
  if (plan.window_s < least_s || plan.window_s > kMaxWindowFrames * slice_s) {
    throw InputError("bad_setting", "window: " + Shown(plan.window_s) + " is out of range; use " +
                                        Shown(plan.interval_s) + " (the interval) to " +
                                        Shown(kMaxWindowFrames * slice_s) + ", or raise frame_snapshots");
  }
  plan.window_frames = std::max(4, static_cast<int>(std::lround(plan.window_s / slice_s)));
  const double interval_bytes =
      1.0 * plan.max_slices * plan.num_batches() * FrameShape{plan.dimensions}.Size() * sizeof(Lane);
  plan.queue_intervals = static_cast<int>(std::clamp(std::ceil(plan.window_s / plan.interval_s), 4.0,
                                                     std::clamp(kQueueBytes / interval_bytes, 16.0, 1024.0)));
}

void ChooseMemory(Plan& plan) {
  const double long_step_s = plan.window_s / kWindowIntervals;
  const double step_s = std::max(std::min(DefaultIntervalS(plan), plan.window_s / 2), long_step_s);
  plan.step_s = plan.interval_s * std::max({1.0, std::round(step_s / plan.interval_s),
                                            std::ceil(0.999 * SliceS(plan) / plan.interval_s)});
  const double usual_memory_s = kMemoryIntervals * std::min(UsualIntervalS(plan), plan.window_s / 2);
  const double memory_s = std::max(usual_memory_s, kMemoryIntervals * long_step_s);
  plan.memory_intervals = static_cast<int>(std::clamp(std::round(memory_s / plan.step_s), 2.0, 128.0));
  plan.hold_s = plan.config.tuning.hold_s.value_or(kHoldMemories * std::max(usual_memory_s, plan.window_s));
}

// A sixteenth of the input, or up to a third where the band is narrow or a wave slow to cross the array.
int ShortFftSize(const Plan& plan, double samples) {
  const double transit = TransitSamples(plan);
  const double needed = std::max(kTransitsPerTransform * transit, ResolvingSize(plan));
  const double size = NearestFastSize(std::clamp(needed, samples / 16, samples / 3));
  return static_cast<int>(std::clamp<double>(size, kLeastFftSize, plan.fft_size));
}

// Fills the gaps in `tuning` so that the input gives about kShortSlices slices.
std::optional<Plan> FitToInput(const Plan& plan, Tuning tuning, std::int64_t samples) {
  const int size = tuning.fft_size.value_or(ShortFftSize(plan, static_cast<double>(samples)));
  const int spare = static_cast<int>(samples) - size;  // Over which the snapshots' starts are spread.
  if (spare < kLeastFftSize) return std::nullopt;
  const int snapshots =
      tuning.frame_snapshots
          ? (*tuning.frame_snapshots + 1) / 2
          : std::max(2, spare / tuning.hop.value_or(size / 4) / kShortSlices + (tuning.hop ? 0 : 1));
  const int hop = tuning.hop.value_or(std::max(1, spare / (kShortSlices * snapshots - 1)));
  if (spare / hop + 1 < 3 * snapshots) return std::nullopt;
  tuning.fft_size = size;
  tuning.hop = hop;
  tuning.frame_snapshots = 2 * snapshots;
  tuning.window_s = tuning.interval_s = static_cast<double>(samples) / plan.config.sample_rate_hz;
  StreamConfig config = plan.config;
  config.tuning = std::move(tuning);
  try {
    Plan fitted = MakePlan(config);
    fitted.queue_intervals = 1;
    fitted.opening_samples = 0;
    return fitted;
  } catch (const InputError&) {
    return std::nullopt;  // So short a transform has too few bins in the band.
  }
}

int LagBlockSamples(const Plan& plan) {
  const double wanted =
      std::max(kLagBlockS * plan.config.sample_rate_hz, kLagBlockTransforms * plan.fft_size);
  const double most = std::min(kMaxLagBlockSamples, kMaxLagBlockTimesSensors / plan.num_sensors());
  return static_cast<int>(std::exp2(std::min(std::ceil(std::log2(wanted)), std::floor(std::log2(most)))));
}

// A large array tells many of a wide band's echoes apart, and each takes a component.
int DefaultRank(const Plan& plan) {
  return plan.reduced() && !plan.narrowband() ? 6 : std::min(plan.num_sensors(), 4);
}

std::size_t EstimateMemory(const Plan& plan) {
  const double sensors = plan.num_sensors();
  const double dimensions = plan.dimensions;
  const double frame_lanes = FrameShape{plan.dimensions}.Size() + 16;
  const double frames = plan.window_frames + 6 + (plan.queue_intervals + 2.0) * plan.max_slices;
  const double evidence_lanes =
      (plan.memory_intervals + 8) * plan.rank * (2 * sensors + 3 + int{kNumTraits} + kMaxWaves);
  // A background has its sums, two complex metrics, and while a recording is read two intervals.
  const double background_lanes =
      plan.config.tuning.background ? 5 * sensors * sensors + 2 * plan.max_slices * frame_lanes : 0;
  // A block of snapshots, and a basis for each interval and each side.
  const double subspace_lanes =
      plan.reduced() ? 2 * sensors * (kSets * kMaxSubspaceBlock + dimensions * (plan.queue_intervals + 6))
                     : 0;
  const double batch_lanes =
      frames * frame_lanes + evidence_lanes + background_lanes + subspace_lanes + 80 * sensors;
  const double tally_bytes = 1.0 * kMaxWaves * plan.memory_intervals * (sizeof(Tally) + sizeof(Vec3));
  const double workspace_lanes = (24 * plan.rank + 12) * dimensions * dimensions + 48.0 * plan.window_frames;
  const double transform_bytes = 32.0 * (plan.fft_size * sensors + plan.lag_block_samples * (sensors + 1));
  const double opening_bytes =
      (plan.config.iq ? 8.0 : 4.0) * plan.config.channels * static_cast<double>(plan.opening_samples);
  const double refit_lanes =
      plan.reduced() ? 0
                     : 2.0 * kMaxRefitGroups * std::min(kMaxCellsTimesPairs, kMaxCells * sensors * sensors) +
                           RefitWorkspaceLanes(plan.num_sensors());
  const double phase_map_bytes =
      4.0 * std::pow(std::min(plan.num_sensors(), kMaxMappedSensors), 2) * kMaxPairPhaseReach;
  const double steering_bytes = 4.0 * kMaxSources * plan.num_bands * kSets * (sensors + 1) * 8;
  return static_cast<std::size_t>(
      (plan.num_batches() * batch_lanes + workspace_lanes + refit_lanes) * sizeof(Lane) + transform_bytes +
      opening_bytes + tally_bytes + steering_bytes + phase_map_bytes + 120.0 * kMaxGridPoints);
}

}  // namespace

int Plan::num_batches() const { return (num_bands + kLanes - 1) / kLanes; }

int Plan::LanesIn(int batch) const { return std::min(kLanes, num_bands - batch * kLanes); }

double Plan::FrequencyHz(int band_index, int set) const {
  return (config.iq ? config.center_frequency_hz : 0) +
         (first_bin + kSets * band_index + set) * bin_width_hz();
}

double Plan::Wavenumber(double frequency_hz) const { return response->Wavenumber(frequency_hz / speed_mps); }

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
  if (config.array.speed_unknown) AllowForUnknownSpeed(plan);
  plan.response = MakeResponse(plan);
  const Geometry& geometry = plan.response->geometry();
  plan.ambiguity = geometry.ambiguity();
  if (std::optional<Warning> units = SuspectUnits(config, geometry.aperture_m(), plan.speed_mps))
    plan.warnings.push_back(*units);
  if (std::optional<Warning> stale = SuspectCalibration(config)) plan.warnings.push_back(*stale);
  plan.band = ChooseBand(plan);
  plan.ample = HasAmpleBand(plan);
  plan.dimensions = ChooseDimensions(plan);
  plan.fft_size = tuning.fft_size.value_or(DefaultFftSize(plan));
  ChooseBins(plan);
  ChooseSlices(plan);
  if (tuning.background && plan.num_sensors() > kMaxUnreducedSensors) {
    throw InputError("bad_setting", "background: it can be learned on up to " +
                                        std::to_string(kMaxUnreducedSensors) +
                                        " sensors, and the array has " + std::to_string(plan.num_sensors()) +
                                        "; use a mask, or fewer channels");
  }
  CheckBackground(plan);
  ChooseWindow(plan);
  ChooseMemory(plan);
  plan.lag_block_samples = LagBlockSamples(plan);
  plan.rank = tuning.rank.value_or(DefaultRank(plan));
  plan.engine = tuning.refiner == Refiner::kAls ? tuning.engine : Engine::kReference;
  plan.memory_bytes = EstimateMemory(plan);
  return plan;
}

std::optional<Plan> MakeShortPlan(const Plan& plan, std::int64_t samples) {
  Tuning tuning = plan.config.tuning;
  if (std::optional<Plan> fitted = FitToInput(plan, tuning, samples)) return fitted;
  tuning.fft_size = tuning.hop = tuning.frame_snapshots = std::nullopt;
  std::optional<Plan> fitted = FitToInput(plan, tuning, samples);
  if (fitted) fitted->warnings.push_back(TooShort(plan, samples, &*fitted));
  return fitted;
}

}  // namespace pelorus
