// What Pelorus says about one window of a stream. Every number is finite.
#pragma once

#include <complex>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "core/doa/stream_config.h"

namespace pelorus {

inline constexpr double kSilenceDb = -200;  // The least level that is reported.

// Factors of the decomposition, for the bins in which a source was found.
struct Steering {
  std::vector<double> frequencies_hz;
  // [bin * sensors + sensor]; each bin's vector has unit norm, and its first sensor has phase zero.
  std::vector<std::complex<float>> vectors;
};

// How far a source is from the sensors' centroid, where the wavefront's curve tells that.
struct Range {
  double metres = 0;
  double std_m = 0;
  Vec3 position_m;  // From the origin of the array's coordinates, in the mounted frame.
};

struct Source {
  std::uint64_t id = 0;  // From 1; never reused within a stream.
  Vec3 direction;        // In the mounted frame.
  double azimuth_deg = 0;
  std::optional<double> elevation_deg;  // Unset for a line array.
  double std_deg = 0;
  double inverse_range_per_m = 0;  // As fitted, however uncertain.
  std::optional<Range> range;
  // If the speed is unknown. `direction` is then that of a wave at the plan's speed with the same delays.
  std::optional<double> slowness_s_per_km;
  double confidence = 0;  // The probability that it is real.
  double power_db = 0;    // Mean square at one sensor; 0 dB is a mean square of 1.
  Band band;
  bool active = true;  // False while a source that has paused is held.
  Steering steering;
};

struct Warning {
  std::string code;           // dead_channel, clipping, channel_order, ...
  std::string message;        // Plain words, with the remedy.
  std::vector<int> channels;  // The stream channels concerned, if any.
};

enum class Start {
  kIdle,  // Nothing to decompose: silence.
  kAlgebraic,
  kWarm,
};

struct SolverReport {
  Start start = Start::kIdle;
  int iterations = 0;
  bool refit = false;   // The directions are those of the plane-wave refit.
  double residual = 0;  // ||T - model|| / ||T||, over the bands solved.
  double solve_ms = 0;
  std::uint64_t skipped = 0;  // Solves skipped so far because samples came faster (live pace only).
};

struct Candidate;
struct SoundMap;

struct Record {
  bool summary = false;
  std::uint64_t seq = 0;  // Counts intervals from 1, so a skipped solve leaves a gap.
  double t_start_s = 0;
  double t_end_s = 0;
  Ambiguity ambiguity = Ambiguity::kNone;
  std::vector<Source> sources;  // Strongest evidence first.
  SolverReport solver;
  std::vector<double> levels_db;  // Each sensor's mean square over the last interval; at least -200.
  // What each sensor is to be multiplied by: 0 if it is left out as faulty, -1 if it is wired backwards.
  std::vector<float> sensor_signs;
  std::vector<Warning> warnings;
  std::shared_ptr<const SoundMap> map;  // Null unless it was asked for.
  // All that was put to the source test. Not to be read from a copy that outlives the next solve.
  const std::vector<Candidate>* candidates = nullptr;
};

}  // namespace pelorus
