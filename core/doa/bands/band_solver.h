#pragma once

#include <vector>

#include "core/doa/bands/band_detector.h"
#include "core/doa/bands/band_kernels.h"
#include "core/doa/record.h"

namespace pelorus {

// Keeps a DC-CPD of every band up to date as the window slides.
class BandSolver {
 public:
  explicit BandSolver(const Plan& plan);

  // Fills in the report's start, iterations and residual.
  void Solve(const FrameWindow& window, SolverReport& report);

  // Spreads the first algebraic starts over the first half of a window. They cost many later solves, so
  // live streams that begin together would otherwise fall behind.
  void StaggerStarts() { staggered_ = true; }

  // The next window starts from the algebraic algorithm again.
  void Forget();

  // Its factors have an entry for each sensor.
  [[nodiscard]] const BandFit& fit(int batch) const {
    return plan_.reduced() ? lifted_[batch] : batches_[batch].fit;
  }
  [[nodiscard]] const Weighting& weighting(int batch) const { return batches_[batch].weighting; }
  // See BandDetector.
  [[nodiscard]] const Lane& presence(int batch) const { return batches_[batch].presence; }
  [[nodiscard]] bool StandsOut(int band) const {
    return detector_.StandsOut(presence(band / kLanes).band[band % kLanes]);
  }
  // Whether the batch was solved: some band in it has a presence.
  [[nodiscard]] bool solved(int batch) const { return batches_[batch].solved; }

 private:
  struct Batch {
    Weighting weighting;
    BandFit fit;  // In the window's dimensions.
    Lane presence = {};
    Lane usual_residual = {};
    bool solved = false;
    bool started = false;
    bool converged = false;
  };

  void SetPresence(const FrameWindow& window, int batch, float least_level);
  void Conclude(const FrameWindow& window, int batch);
  void StartBatch(const WindowView& view, int batch);
  bool RestartWorstBand(const FrameWindow& window);
  int Refine(const WindowView& view, int batch, int most_sweeps);

  const Plan& plan_;
  BandDetector detector_;
  std::vector<Batch> batches_;
  std::vector<BandFit> lifted_;  // [batch], if the plan is reduced.
  Lanes workspace_;
  int solves_since_restart_ = 0;
  bool staggered_ = false;
};

}  // namespace pelorus
