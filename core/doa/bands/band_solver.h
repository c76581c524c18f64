#pragma once

#include <functional>
#include <vector>

#include "core/doa/bands/band_detector.h"
#include "core/doa/bands/band_kernels.h"
#include "core/doa/record.h"

namespace pelorus {

// Keeps a DC-CPD of every band up to date as the window slides.
class BandSolver {
 public:
  explicit BandSolver(const Plan& plan);

  // Fills in the report's start, iterations and residual. The algebraic algorithm costs as much as dozens of
  // solves, so it is left out once `is_late` says so, and bands then start at random.
  void Solve(const FrameWindow& window, const std::function<bool()>& is_late, SolverReport& report);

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
  bool StartBatch(const WindowView& view, int batch, const std::function<bool()>& is_late);
  bool RestartWorstBand(const FrameWindow& window, const std::function<bool()>& is_late);
  int Refine(const WindowView& view, int batch, int most_sweeps);

  const Plan& plan_;
  BandDetector detector_;
  std::vector<Batch> batches_;
  std::vector<BandFit> lifted_;  // [batch], if the plan is reduced.
  Lanes workspace_;
  int solves_since_restart_ = 0;
};

}  // namespace pelorus
