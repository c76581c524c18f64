#include "core/doa/bands/band_solver.h"

#include <algorithm>
#include <cmath>
#include <random>
#include <utility>

#include "core/doa/bands/reference_solver.h"

namespace pelorus {
namespace {

constexpr int kStartSweeps = 8;
constexpr float kConvergedMovement = 1e-3F;
constexpr int kWarmSweeps = 1;  // The window moves by an eighth, so one sweep keeps up.
// A band this far below the strongest holds little but its leakage and its rounding errors.
constexpr float kDynamicRange = 1e-7F;
constexpr int kSolvesBetweenRestarts = 50;
constexpr float kLeastRestartDrop = 0.05F;  // Of the residual.
constexpr float kResidualSmoothing = 0.2F;

}  // namespace

BandSolver::BandSolver(const Plan& plan)
    : plan_(plan),
      detector_(plan),
      batches_(plan.num_batches(),
               {Weighting(plan.dimensions, plan.window_frames), BandFit(plan.dimensions, plan.rank)}),
      workspace_(WorkspaceLanes(plan.dimensions, plan.rank, plan.window_frames)) {
  if (plan.reduced()) lifted_.assign(plan.num_batches(), BandFit(plan.num_sensors(), plan.rank));
  Forget();
}

void BandSolver::Forget() {
  // Any distinct columns serve for bands that are empty at the start. But steady noise hardly moves them, so
  // they differ from band to band: alike, they would agree on a direction.
  std::minstd_rand random;
  const int size = plan_.rank * plan_.num_sensors();
  for (int index = 0; index < plan_.num_batches(); ++index) {
    batches_[index].started = batches_[index].solved = false;
    BandFit& fit = plan_.reduced() ? lifted_[index] : batches_[index].fit;
    for (int i = 0; i < size * kLanes; ++i) {
      const std::complex<float> entry = std::polar(1.0F, static_cast<float>(random() % 1024));
      for (int set = 0; set < kSets; ++set)
        SetComplex(fit.factors.data(), set * size + i / kLanes, i % kLanes, entry);
    }
  }
}

void BandSolver::SetPresence(const FrameWindow& window, int index, float least_level) {
  Batch& batch = batches_[index];
  batch.presence = plan_.reduced() ? detector_.Measure(index, batch.weighting, window.subspace(index))
                                   : detector_.Measure(index, batch.weighting);
  for (int lane = 0; lane < kLanes; ++lane) {
    if (lane >= plan_.LanesIn(index) || batch.weighting.mean_level.band[lane] < least_level)
      batch.presence.band[lane] = 0;
  }
  batch.solved =
      std::any_of(batch.presence.band, batch.presence.band + kLanes, [](float value) { return value > 0; });
}

// Returns whether the algebraic algorithm had its turn.
bool BandSolver::StartBatch(const WindowView& view, int index, const std::function<bool()>& is_late) {
  Batch& batch = batches_[index];
  batch.started = true;
  int lane = 0;
  for (; lane < plan_.LanesIn(index) && !is_late(); ++lane) {
    if (StandsOut(index * kLanes + lane)) RestartBand(view, batch.weighting, lane, false, batch.fit);
  }
  return lane > 0;
}

void BandSolver::Conclude(const FrameWindow& window, int index) {
  Batch& batch = batches_[index];
  Describe(window.View(index), batch.weighting, batch.fit, workspace_.data());
  if (!plan_.reduced()) return;
  BandFit& lifted = lifted_[index];
  Lift(window.subspace(index).basis.data(), plan_.num_sensors(), batch.fit.factors.data(), kSets * plan_.rank,
       lifted.factors.data());
  lifted.figures = batch.fit.figures;
  const auto to_one_sensor = [&](Lane& power) {
    for (float& value : power.band)
      value *= static_cast<float>(plan_.dimensions) / static_cast<float>(plan_.num_sensors());
  };
  for (ComponentFigures& figures : lifted.figures) {
    to_one_sensor(figures.fresh_power);
    std::ranges::for_each(figures.set_power, to_one_sensor);
  }
}

// A band whose fit has dropped has probably seen its scene change.
bool BandSolver::RestartWorstBand(const FrameWindow& window, const std::function<bool()>& is_late) {
  if (++solves_since_restart_ < kSolvesBetweenRestarts || is_late()) return false;
  float worst_drop = kLeastRestartDrop;
  int worst = -1;
  for (int band = 0; band < plan_.num_bands; ++band) {
    const Batch& batch = batches_[band / kLanes];
    const int lane = band % kLanes;
    const float drop =
        batch.presence.band[lane] * (batch.fit.residual.band[lane] - batch.usual_residual.band[lane]);
    if (batch.solved && drop > worst_drop) {
      worst_drop = drop;
      worst = band;
    }
  }
  if (worst < 0) return false;
  solves_since_restart_ = 0;
  const WindowView view = window.View(worst / kLanes);
  Batch& batch = batches_[worst / kLanes];
  if (!RestartBand(view, batch.weighting, worst % kLanes, true, batch.fit)) return false;
  Conclude(window, worst / kLanes);
  return true;
}

int BandSolver::Refine(const WindowView& view, int index, int most_sweeps) {
  Batch& batch = batches_[index];
  if (plan_.engine == Engine::kReference) {
    for (int lane = 0; lane < plan_.LanesIn(index); ++lane) {
      if (batch.presence.band[lane] == 0) continue;
      RefineBand(view, batch.weighting, lane, plan_.config.tuning.refiner, most_sweeps, batch.fit);
    }
    return most_sweeps;
  }
  for (int sweep = 1;; ++sweep) {
    Sweep(view, batch.weighting, batch.fit, workspace_.data());
    batch.converged = true;
    for (int lane = 0; lane < kLanes; ++lane) {
      if (batch.presence.band[lane] * batch.fit.movement.band[lane] > kConvergedMovement)
        batch.converged = false;
    }
    if (sweep == most_sweeps || batch.converged) return sweep;
  }
}

void BandSolver::Solve(const FrameWindow& window, const std::function<bool()>& is_late,
                       SolverReport& report) {
  report.start = Start::kIdle;
  report.iterations = 0;
  const float least_level = kDynamicRange * window.PeakLevel();
  double residual = 0;
  double presence = 0;
  for (int index = 0; index < plan_.num_batches(); ++index) {
    Batch& batch = batches_[index];
    const WindowView view = window.View(index);
    Weigh(view, batch.weighting, workspace_.data());
    SetPresence(window, index, least_level);
    if (!batch.solved) continue;
    if (plan_.reduced()) {
      Project(window.subspace(index).basis.data(), plan_.num_sensors(), lifted_[index].factors.data(),
              kSets * plan_.rank, batch.fit.factors.data());
    }
    const bool warm = batch.started;
    // A fit that has converged sits out every other solve.
    const bool resting = warm && std::exchange(batch.converged, false);
    const bool algebraic = !warm && StartBatch(view, index, is_late);
    if (warm && !resting) Reseed(view, batch.weighting, batch.fit, workspace_.data());
    if (report.start != Start::kAlgebraic) report.start = algebraic ? Start::kAlgebraic : Start::kWarm;
    if (!resting)
      report.iterations = std::max(report.iterations, Refine(view, index, warm ? kWarmSweeps : kStartSweeps));
    Conclude(window, index);
    for (int lane = 0; lane < kLanes; ++lane) {
      const float band_residual = batch.fit.residual.band[lane];
      float& usual = batch.usual_residual.band[lane];
      usual += (warm ? kResidualSmoothing : 1) * (band_residual - usual);
      residual += batch.presence.band[lane] * band_residual;
      presence += batch.presence.band[lane];
    }
  }
  if (RestartWorstBand(window, is_late)) report.start = Start::kAlgebraic;
  report.residual = presence > 0 ? std::sqrt(residual / presence) : 0;
}

}  // namespace pelorus
