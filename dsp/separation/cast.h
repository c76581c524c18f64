// Who is heard in a whole recording, and where each is when.
#pragma once

#include <cstdint>
#include <set>
#include <vector>

#include "core/doa/plan.h"

namespace pelorus {

struct Waypoint {
  double time_s = 0;
  Vec3 direction;
  double inverse_range_per_m = 0;
  bool has_range = false;  // The record gave one.
};

struct CastMember {
  std::uint64_t id = 0;
  Vec3 direction;  // Its mean.
  double inverse_range_per_m = 0;
  bool moves = false;
  bool in_summary = false;
  std::vector<Waypoint> path;          // Where records had it sounding. Empty if only the summary found it.
  double evidence_s = 0;               // Time reported, weighted by confidence.
  std::set<std::uint64_t> record_ids;  // With hindsight: those that the records gave it.

  // Between waypoints it goes straight, and outside them it waits.
  [[nodiscard]] Vec3 DirectionAt(double time_s) const;
  [[nodiscard]] double InverseRangeAt(double time_s) const;
  [[nodiscard]] bool IsReportedWithin(double from_s, double to_s) const;
  // It was reported within a window of then, or no record could tell.
  [[nodiscard]] bool MaySoundAt(double time_s, double window_s) const;
};

// Gathers a recording's records. It keeps two or three waypoints a second of each source, and nothing else.
class CastFinder {
 public:
  explicit CastFinder(const Plan& plan);

  void Add(const Record& record);

  // One member for each id of the records, in their order.
  [[nodiscard]] std::vector<CastMember> AsReported() const;

  // With hindsight: ids that are one source are joined, an id that passed between sources is divided, passing
  // errors are left out, and the summary adds what was too faint for any one record. Ids run from 1, in the
  // order of first sounding.
  [[nodiscard]] std::vector<CastMember> WithHindsight(const Record& summary) const;

 private:
  [[nodiscard]] double ShareNear(const CastMember& member, const Vec3& direction) const;
  [[nodiscard]] bool Continues(const CastMember& later, const CastMember& earlier) const;
  void Settle(CastMember& member) const;
  [[nodiscard]] std::vector<CastMember> CutAtJumps() const;
  [[nodiscard]] std::vector<CastMember> CutAtHandovers() const;
  void Confirm(const Record& summary, std::vector<CastMember>& cast) const;

  const Plan& plan_;
  Geometry geometry_;
  std::vector<CastMember> tracks_;  // By id.
  double last_s_ = 0;
};

}  // namespace pelorus
