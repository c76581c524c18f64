#pragma once

#include <vector>

#include "core/doa/bands/band_solver.h"
#include "core/doa/refit/refit_kernels.h"
#include "core/doa/tracking/match_likelihood.h"

namespace pelorus {

inline constexpr int kMaxCells = 96;
inline constexpr double kMaxCellsTimesPairs = 24000;  // Cells x sensors^2.

// The covariances that the plane-wave refit sees: those of the occupied bins, regrouped so that a lane is a
// frame. Each cell is scaled to a mean power of 1 at every sensor.
class CellCovariances {
 public:
  struct Cell {
    int band = 0;
    double frequency_hz = 0;
    double width_hz = 0;
    double power = 0;  // Mean square at one sensor, before scaling.
    float cycles_per_m = 0;
  };

  CellCovariances(const Plan& plan, const Geometry& geometry);

  // False, and nothing is gathered, if the window is empty or its evidence is spread over so many distinct
  // wavelengths that the components' vote is the better judge.
  bool Gather(const FrameWindow& window, const BandSolver& solver);

  [[nodiscard]] const std::vector<Cell>& cells() const { return cells_; }
  [[nodiscard]] Lane CyclesPerM(int first_cell) const;  // One cell a lane.
  [[nodiscard]] int frames() const { return frames_; }
  [[nodiscard]] int groups() const { return (frames_ + kLanes - 1) / kLanes; }
  [[nodiscard]] const Lane* covariances(int cell) const;
  [[nodiscard]] const Lane* valid() const { return valid_; }
  // The independent snapshots that each frame of each cell is worth.
  [[nodiscard]] double snapshots() const { return snapshots_; }

 private:
  bool ChooseBands(const BandSolver& solver);
  void AddCell(const FrameWindow& window, int band, int first_set, int sets);
  void Equalize();
  Lane* Covariances(int cell) { return const_cast<Lane*>(covariances(cell)); }

  const Plan& plan_;
  int sensors_;
  bool merge_sets_;  // The bins of a band have the same steering vectors, so one cell holds all three.
  int max_cells_;
  std::vector<int> bands_;
  std::vector<Cell> cells_;
  std::unique_ptr<Lane[]> covariances_;  // Untouched on a stream that is never refitted.
  Lane valid_[kMaxRefitGroups] = {};
  int frames_ = 0;
  int stride_ = 1;  // Window frames in one of ours.
  double snapshots_ = 0;
};

// Added to every diagonal, of the data and of the model. It bounds the range that single precision must span.
inline constexpr float kRefitFloor = 5e-3F;

}  // namespace pelorus
