#include "tests/measure/accuracy/drawn/scoring.h"
#include "core/doa/array/geometry.h"

#include <algorithm>

#include "tests/measure/accuracy/drawn/layouts.h"

namespace pelorus::test {
namespace {

constexpr double kSlackS = 1e-6;  // For rounding in sums of steps.
constexpr double kHeldS = 2.5;
constexpr double kLagS = 0.5;

double LeastErrorDeg(const DrawnScene& scene, int source, double time_s, const Vec3& estimate) {
  double least_deg = ErrorDeg(scene, scene.Direction(source, time_s), estimate);
  if (!scene.config.sources[source].Moves()) return least_deg;
  constexpr double kStepS = 0.05;
  for (int step = 1; step * kStepS <= kHeldS; ++step) {
    const double then_s = time_s - step * kStepS;
    if (scene.SoundedFor(source, then_s + kLagS - kSlackS, time_s) > 2 * kSlackS) break;
    least_deg = std::min(least_deg, ErrorDeg(scene, scene.Direction(source, then_s), estimate));
  }
  return least_deg;
}

struct Candidate {
  std::size_t reported;
  Match match;
};

// Finds a report for the source, moving other sources to their next best if need be. Those keep a report.
bool Assign(const std::vector<Candidate>& candidates, int source, std::vector<bool>& tried,
            Verdict& verdict) {
  for (const bool displace : {false, true}) {
    for (const Candidate& candidate : candidates) {
      if (candidate.match.source != source || tried[candidate.reported]) continue;
      std::optional<Match>& match = verdict.matches[candidate.reported];
      if (match && !displace) continue;
      tried[candidate.reported] = true;
      if (match && !Assign(candidates, match->source, tried, verdict)) continue;
      match = candidate.match;
      return true;
    }
  }
  return false;
}

}  // namespace

double ErrorDeg(const DrawnScene& scene, const Vec3& truth, const Vec3& estimate) {
  return SeenApartDeg(scene.shape, scene.stream.array.sensors, truth, estimate);
}

Duty DutyAt(const DrawnScene& scene, int source, double time_s) {
  if (scene.SoundedFor(source, time_s - 1.0, time_s - 0.2) >= 0.3 - kSlackS) return Duty::kMust;
  return scene.SoundedFor(source, time_s - kHeldS, time_s) > kSlackS ? Duty::kMay : Duty::kMustNot;
}

Verdict Judge(const DrawnScene& scene, const Record& record) {
  Verdict verdict{.matches = std::vector<std::optional<Match>>(record.sources.size())};
  const Geometry geometry(scene.stream.array.sensors, std::nullopt);
  std::vector<Candidate> candidates;
  for (int source = 0; source < scene.num_sources(); ++source) {
    const Duty overall = scene.SoundedFor(source, 0, scene.duration_s) > 0 ? Duty::kMust : Duty::kMustNot;
    const Duty duty = record.summary ? overall : DutyAt(scene, source, record.t_end_s);
    if (duty == Duty::kMustNot) continue;
    verdict.missed += duty == Duty::kMust;
    for (std::size_t i = 0; i < record.sources.size(); ++i) {
      const double error_deg = LeastErrorDeg(scene, source, record.t_end_s, record.sources[i].direction);
      if (error_deg > scene.tolerance_deg) continue;
      const Vec3 truth = geometry.Fold(scene.Direction(source, record.t_end_s));
      const double angle_deg = AngleBetweenDeg(truth, record.sources[i].direction);
      candidates.push_back({i, {source, error_deg, duty == Duty::kMust, angle_deg}});
    }
  }
  std::stable_sort(candidates.begin(), candidates.end(), [](const Candidate& a, const Candidate& b) {
    return a.match.required != b.match.required ? a.match.required : a.match.error_deg < b.match.error_deg;
  });
  std::vector<bool> done(scene.num_sources());
  for (const Candidate& candidate : candidates) {
    if (done[candidate.match.source]) continue;
    done[candidate.match.source] = true;
    std::vector<bool> tried(record.sources.size());
    if (Assign(candidates, candidate.match.source, tried, verdict) && candidate.match.required)
      --verdict.missed;
  }
  return verdict;
}

}  // namespace pelorus::test
