#pragma once

#include <vector>

#include "core/doa/refit/covariance_model.h"
#include "core/doa/tracking/tracker.h"

namespace pelorus {

// Settles what a blind decomposition cannot: steady sources in one band, and more sources than a few bands
// can vote apart. It starts from the blind decomposition's directions, and its answer stands only if plane
// waves in white noise explain the covariances. Echoes and uncalibrated sensors fail that test.
class Refit {
 public:
  Refit(const Plan& plan, const MatchLikelihood& field, const CommonMode& common_mode);

  // Returns whether the answer stands.
  bool Solve(const FrameWindow& window, const BandSolver& solver, const Mixture& mixture);
  void Clear();

  // Of every wave, if the answer stands.
  [[nodiscard]] std::span<const Vec3> directions() const {
    return {&model_.direction(0), stood_ ? static_cast<std::size_t>(model_.size()) : 0};
  }

  // The waves to report, strongest evidence first. Call once the CommonMode has looked at them.
  [[nodiscard]] const std::vector<Finding>& ListFindings();

  // Fills in all but the id. The steering vectors are those of the blind components that match the wave.
  void Report(int wave, const BandSolver& solver, Source& source) const;

 private:
  [[nodiscard]] double Threshold() const;
  [[nodiscard]] int NumUnmasked(const CovarianceModel& model) const;
  bool TryAdding(const CovarianceModel::Survey& survey, bool forced);
  bool TryRemoving(bool forced);
  void TrySwapping();
  void TryOtherStarts();
  bool Search(bool cold);

  const Plan& plan_;
  const MatchLikelihood& field_;
  const CommonMode& common_mode_;
  CellCovariances data_;
  Lanes workspace_;
  CovarianceModel model_;
  CovarianceModel trial_;
  CovarianceModel best_;
  CovarianceModel saved_;
  std::vector<Vec3> grid_;
  std::vector<float> gains_;
  std::vector<Vec3> starts_;
  std::vector<Finding> findings_;
  bool stood_ = false;
  int rest_ = 0;  // Solves to sit out after a failure. The next rest is longer.
  int next_rest_ = 0;
};

}  // namespace pelorus
