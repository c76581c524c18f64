#include "dsp/separation/cast.h"

#include <algorithm>
#include <utility>

#include "dsp/separation/nearness.h"

namespace pelorus {
namespace {

// Times are in windows.
constexpr double kWaypointWindows = 0.45;
// A source is believed if it has so many waypoints in so short a time. In an hour, brief errors add up.
constexpr std::size_t kSustainedWaypoints = 4;
constexpr double kSustainedWindows = 2.25;
constexpr double kTurnWindows = 2;  // Between the jumps that one turn of the array gives its sources.

constexpr double kSummaryWorth = 0.5;      // As evidence, of being reported throughout.
constexpr int kMostWaypointsTogether = 3;  // As one id takes over from another.
constexpr double kResumingDeg = 1.5 * kSameSourceDeg;
constexpr double kJumpDeg = 2.5 * kSameSourceDeg;  // From one waypoint to the next.
constexpr double kStillShare = 0.8;                // Of a path, that lies near its mean.

auto FirstFrom(const std::vector<Waypoint>& path, double time_s) {
  return std::ranges::lower_bound(path, time_s, {}, &Waypoint::time_s);
}

bool IsSustained(const std::vector<Waypoint>& path, double window_s) {
  for (std::size_t last = kSustainedWaypoints - 1; last < path.size(); ++last) {
    if (path[last].time_s - path[last + 1 - kSustainedWaypoints].time_s < kSustainedWindows * window_s)
      return true;
  }
  return false;
}

double StartS(const CastMember& member) { return member.path.front().time_s; }

void Append(const CastMember& piece, CastMember& member) {
  member.evidence_s += piece.evidence_s;
  member.record_ids.insert(piece.record_ids.begin(), piece.record_ids.end());
  member.path.insert(member.path.end(), piece.path.begin(), piece.path.end());
}

Vec3 UnitOr(const Vec3& sum, const Vec3& otherwise) { return Norm(sum) > 1e-6 ? Normalized(sum) : otherwise; }

}  // namespace

Vec3 CastMember::DirectionAt(double time_s) const {
  if (!moves) return direction;
  const auto after = FirstFrom(path, time_s);
  if (after == path.begin()) return path.front().direction;
  if (after == path.end()) return path.back().direction;
  const Waypoint& before = after[-1];
  const double share = (time_s - before.time_s) / (after->time_s - before.time_s);
  return UnitOr((1 - share) * before.direction + share * after->direction, before.direction);
}

double CastMember::InverseRangeAt(double time_s) const {
  return moves ? std::min(FirstFrom(path, time_s), path.end() - 1)->inverse_range_per_m : inverse_range_per_m;
}

bool CastMember::IsReportedWithin(double from_s, double to_s) const {
  return FirstFrom(path, from_s) != FirstFrom(path, to_s);
}

bool CastMember::MaySoundAt(double time_s, double window_s) const {
  return path.empty() || IsReportedWithin(time_s - window_s, time_s + window_s);
}

CastFinder::CastFinder(const Plan& plan) : plan_(plan), geometry_(plan.response->geometry()) {}

void CastFinder::Add(const Record& record) {
  const double time_s = (record.t_start_s + record.t_end_s) / 2;
  for (const Source& source : record.sources) {
    if (source.id > tracks_.size()) tracks_.resize(source.id);
    CastMember& track = tracks_[source.id - 1];
    track.id = source.id;
    if (!source.active && !track.path.empty()) continue;
    track.evidence_s += source.confidence * (record.t_end_s - last_s_);
    if (track.path.empty() || time_s >= track.path.back().time_s + kWaypointWindows * plan_.window_s)
      track.path.push_back({time_s, source.direction, source.inverse_range_per_m, source.range.has_value()});
  }
  last_s_ = record.t_end_s;
}

double CastFinder::ShareNear(const CastMember& member, const Vec3& direction) const {
  const auto near = std::ranges::count_if(member.path, [&](const Waypoint& point) {
    return BearingsApartDeg(geometry_, point.direction, direction) < kSameSourceDeg;
  });
  return static_cast<double>(near) / static_cast<double>(std::max<std::size_t>(1, member.path.size()));
}

void CastFinder::Settle(CastMember& member) const {
  Vec3 sum;
  member.inverse_range_per_m = 0;
  for (const Waypoint& point : member.path) {
    sum = sum + point.direction;
    member.inverse_range_per_m += point.inverse_range_per_m / static_cast<double>(member.path.size());
  }
  member.direction = UnitOr(sum, member.path.front().direction);
  member.moves = ShareNear(member, member.direction) < kStillShare;
}

std::vector<CastMember> CastFinder::AsReported() const {
  std::vector<CastMember> cast = tracks_;
  std::erase_if(cast, [](const CastMember& track) { return track.path.empty(); });
  for (CastMember& member : cast) Settle(member);
  return cast;
}

// Each id's path, in its order.
std::vector<CastMember> CastFinder::CutAtJumps() const {
  const auto is_jump = [&](const Waypoint& from, const Waypoint& to) {
    return BearingsApartDeg(geometry_, from.direction, to.direction) > kJumpDeg;
  };
  std::vector<CastMember> pieces;
  for (const CastMember& track : tracks_) {
    for (auto first = track.path.begin(); first != track.path.end();) {
      auto end = std::adjacent_find(first, track.path.end(), is_jump);
      if (end != track.path.end()) ++end;
      CastMember& piece = pieces.emplace_back();
      piece.path.assign(std::exchange(first, end), end);
      piece.record_ids = {track.id};
      piece.evidence_s =
          track.evidence_s * static_cast<double>(piece.path.size()) / static_cast<double>(track.path.size());
      Settle(piece);
    }
  }
  return pieces;
}

// When one talker starts just as another stops, the records may take it for a turn of the array, and pass the
// id on. So a jump from or to a place that is kept for a while is to another source, unless other ids jump
// too.
std::vector<CastMember> CastFinder::CutAtHandovers() const {
  const std::vector<CastMember> pieces = CutAtJumps();
  const auto stays = [&](std::size_t i) {
    return !pieces[i].moves && IsSustained(pieces[i].path, plan_.window_s);
  };
  const auto follows_jump = [&](std::size_t i) {
    return i > 0 && pieces[i].record_ids == pieces[i - 1].record_ids;
  };
  const auto all_turn = [&](std::size_t i) {
    for (std::size_t other = 0; other < pieces.size(); ++other) {
      if (follows_jump(other) && pieces[other].record_ids != pieces[i].record_ids &&
          std::abs(StartS(pieces[other]) - StartS(pieces[i])) < kTurnWindows * plan_.window_s)
        return true;
    }
    return false;
  };
  std::vector<CastMember> tracks;
  for (std::size_t i = 0; i < pieces.size(); ++i) {
    const bool goes_on = follows_jump(i) && (!(stays(i - 1) || stays(i)) || all_turn(i));
    Append(pieces[i], goes_on ? tracks.back() : tracks.emplace_back());
  }
  for (CastMember& track : tracks) Settle(track);
  std::ranges::stable_sort(tracks, {}, StartS);
  return tracks;
}

// It begins near where the other was then, and the two are hardly ever reported together, or they stand in
// the very same place.
bool CastFinder::Continues(const CastMember& later, const CastMember& earlier) const {
  const double step_s = kWaypointWindows * plan_.window_s;
  const auto together = std::ranges::count_if(later.path, [&](const Waypoint& point) {
    return earlier.IsReportedWithin(point.time_s - step_s / 2, point.time_s + step_s / 2);
  });
  const double start_s = StartS(later);
  const double apart_deg =
      BearingsApartDeg(geometry_, later.DirectionAt(start_s), earlier.DirectionAt(start_s));
  const bool still = !later.moves && !earlier.moves;
  if (together > kMostWaypointsTogether) return still && apart_deg < kSamePlaceDeg;
  return apart_deg < (still ? kSameSourceDeg : kResumingDeg);
}

// A summary takes all sources to stand still, so it may find several along the path of one that does not,
// and misplaces one that such a path crosses.
void CastFinder::Confirm(const Record& summary, std::vector<CastMember>& cast) const {
  for (const Source& source : summary.sources) {
    const auto support = [&](const CastMember& member) {
      const bool taken = member.in_summary && !member.moves;
      return taken ? 0 : ShareNear(member, source.direction) * member.evidence_s;
    };
    auto member = std::ranges::max_element(cast, {}, support);
    if (member == cast.end() || support(*member) == 0) member = cast.emplace(cast.end());
    if (std::exchange(member->in_summary, true)) continue;
    const bool crossed = std::ranges::any_of(
        cast, [&](const CastMember& other) { return other.moves && ShareNear(other, source.direction) > 0; });
    if (member->path.empty() || (!member->moves && !crossed)) {
      member->direction = source.direction;
      member->inverse_range_per_m = source.inverse_range_per_m;
    }
    member->evidence_s += kSummaryWorth * source.confidence * summary.t_end_s;
  }
}

std::vector<CastMember> CastFinder::WithHindsight(const Record& summary) const {
  std::vector<CastMember> cast;
  for (CastMember& track : CutAtHandovers()) {
    const auto earlier =
        std::ranges::find_if(cast, [&](const CastMember& member) { return Continues(track, member); });
    if (earlier == cast.end()) {
      cast.push_back(std::move(track));
      continue;
    }
    Append(track, *earlier);
    std::ranges::stable_sort(earlier->path, {}, &Waypoint::time_s);
    Settle(*earlier);
  }
  Confirm(summary, cast);

  std::ranges::stable_sort(cast, std::greater{}, &CastMember::evidence_s);
  if (const std::optional<int>& count = plan_.config.tuning.sources) {
    cast.resize(std::min<std::size_t>(cast.size(), *count));
  } else {
    std::erase_if(cast, [&](const CastMember& member) {
      return !member.in_summary && !IsSustained(member.path, plan_.window_s);
    });
  }
  std::ranges::stable_sort(cast, {}, [&](const CastMember& member) {
    return member.path.empty() ? summary.t_end_s : StartS(member);
  });
  for (std::size_t i = 0; i < cast.size(); ++i) cast[i].id = i + 1;
  return cast;
}

}  // namespace pelorus
