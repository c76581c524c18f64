#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "core/doa/diagnostics/common_mode.h"
#include "core/doa/tracking/mixture.h"

namespace pelorus {

inline constexpr double kSameSourceDeg = 12;  // A source that appears this near an old one takes its id.

// A wave that is reported as a source.
struct Finding {
  int wave = 0;  // In the mixture's waves().
  std::uint64_t id = 0;
  bool active = true;
  double confidence = 0;
  double active_s = 0;  // When it was last heard.
  double priority = 0;  // Higher ones are listed first.
};

// Puts findings in order, and keeps no more than the count asked for.
void RankFindings(const Plan& plan, std::vector<Finding>& findings);

// Decides which waves exist: births, deaths, and ids that outlast a pause.
class Tracker {
 public:
  Tracker(const Plan& plan, const MatchLikelihood& field, const CommonMode& common_mode);

  [[nodiscard]] Mixture& mixture() { return mixture_; }

  // Call after each new ballot is committed to the mixture.
  void Update();
  // Then this, once the CommonMode has looked at the waves.
  void ListFindings();
  void Clear();

  // Strongest evidence first; without masked waves, and no more than the count asked for.
  [[nodiscard]] const std::vector<Finding>& findings() const { return findings_; }

  // The id of a source that left from near there not long ago, or a new one.
  std::uint64_t IdFor(const Vec3& direction);

 private:
  struct Track {
    std::uint64_t id = 0;  // 0 until first reported.
    double active_s = 0;   // When it was last heard.
    double peak_gain = 0;  // Over the threshold.
  };
  struct Departed {
    std::uint64_t id = 0;
    Vec3 direction;
    double left_s = 0;
  };

  [[nodiscard]] double now_s() const { return mixture_.ballot(0).end_s; }
  [[nodiscard]] double Threshold() const;
  [[nodiscard]] int NumUnmasked() const;
  void RetireTwin();
  void RetireWeakest();
  void Retire(int wave);
  bool TryBirth();

  const Plan& plan_;
  const MatchLikelihood& field_;
  const CommonMode& common_mode_;
  double fading_s_;
  Mixture mixture_;
  std::vector<Vec3> grid_;
  std::vector<float> promise_;  // For each grid point, the faded gain that no wave has claimed.
  double last_s_ = 0;
  std::array<Track, kMaxWaves> tracks_;  // By the wave's slot.
  std::array<Departed, kMaxSources> departed_;
  std::uint64_t last_id_ = 0;
  std::vector<Finding> findings_;
};

}  // namespace pelorus
