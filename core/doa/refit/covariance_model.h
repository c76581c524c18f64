#pragma once

#include <array>
#include <vector>

#include "core/doa/refit/cell_covariances.h"

namespace pelorus {

// The decomposition with its factors tied to plane waves, and each source's profiles to one envelope. It is
// fitted by maximum likelihood, which whitens every frame by its own model. Copying one never allocates.
class CovarianceModel {
 public:
  CovarianceModel(const CellCovariances& data, const ArrayResponse& response, Lanes& workspace);

  // Starts afresh on the data's present contents, with no wave.
  void Reset();
  void Add(const Vec3& direction, float share);
  void Remove(int wave);

  // Alternates multiplicative updates of the powers with Fisher scoring of the directions.
  void Fit(int most_rounds);

  struct Survey {
    Vec3 best_direction;   // For a further wave.
    double best_gain = 0;  // Roughly, in nats.
    double mismatch =
        0;  // Beyond what sampling explains: mean square of the whitened residual's eigenvalues.
  };
  // `gains` is scratch, one for each grid point.
  [[nodiscard]] Survey Inspect(std::span<const Vec3> grid, std::span<float> gains);

  [[nodiscard]] int size() const { return waves_.count; }
  [[nodiscard]] double cost() const { return cost_; }  // Minus the log-likelihood, in nats.
  [[nodiscard]] const Vec3& direction(int wave) const { return directions_[wave]; }
  // An upper bound on the wave's worth, in nats: the others are not refitted.
  [[nodiscard]] double removal_cost(int wave) const { return removal_costs_[wave]; }
  // The Cramer-Rao bound on the RMS error of the wave's paths to the sensors.
  [[nodiscard]] double path_std_m(int wave) const { return path_stds_m_[wave]; }
  // The wave's mean power in a cell, relative to the cell's.
  [[nodiscard]] double Share(int wave, int cell) const;

  // Squared cosines between two waves' powers.
  struct Likeness {
    double spectrum = 0;
    double envelope = 0;
  };
  [[nodiscard]] Likeness Compare(int wave, int other) const;

 private:
  // Calls visit(cell) for each, with the waves' responses at its frequency in place.
  template <typename Function>
  void ForEachCell(bool with_slopes, const Function& visit);
  double Pass(bool with_directions);
  double StepDirections(const RefitSums& sums);

  const CellCovariances* data_;
  const ArrayResponse* response_;
  Lanes* workspace_;
  std::array<RefitCell, kMaxCells> cells_;
  int num_cells_ = 0;
  RefitWaves waves_ = {};
  std::array<Vec3, kMaxRefitWaves> directions_;
  std::array<double, kMaxRefitWaves> removal_costs_ = {};
  std::array<double, kMaxRefitWaves> path_stds_m_ = {};
  double cost_ = 0;
};

}  // namespace pelorus
