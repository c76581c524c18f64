#include "core/tensor/refiners.h"

#include <algorithm>
#include <cmath>
#include <deque>
#include <optional>
#include <utility>

namespace pelorus::tensor {
namespace {

// A cost below this share of the data's energy is rounding error.
constexpr double kExactFit = 1e-25;

bool Settled(const Objective& objective, StopRule stop, double previous_cost, double cost) {
  return stop.tolerance > 0 && (std::abs(previous_cost - cost) <= stop.tolerance * previous_cost ||
                                cost <= kExactFit * objective.energy());
}

Fit Moved(const Objective& objective, const Fit& from, double step, const Factors& direction) {
  return objective.Evaluate(UnitColumns(Added(from.factors, step, direction)), &from);
}

// A^(m) stands on both sides of T^(m,m) and a sweep holds one side, so it can overshoot. Halves the move
// until the cost falls, or stays put.
Fit Backtracked(const Objective& objective, const Fit& from, Fit swept) {
  if (swept.cost <= from.cost) return swept;
  const Factors direction = Added(swept.factors, -1, from.factors);
  for (const double step : {0.5, 0.25, 0.125, 0.0625}) {
    swept = Moved(objective, from, step, direction);
    if (swept.cost <= from.cost) return swept;
  }
  return from;
}

// Searches onwards along the line from `anchor` through `fit`. `step` carries the scale between calls.
void Extrapolate(const Objective& objective, const Factors& anchor, double& step, Fit& fit) {
  constexpr double kMinStep = 0.05, kMaxStep = 100;
  const Factors direction = Added(fit.factors, -1, anchor);
  Fit trial = Moved(objective, fit, step, direction);
  if (!(trial.cost < fit.cost)) {
    step = std::max(step / 3, kMinStep);
    return;
  }
  while (step < kMaxStep) {
    Fit further = Moved(objective, fit, 2 * step, direction);
    if (!(further.cost < trial.cost)) break;
    trial = std::move(further);
    step *= 2;
  }
  fit = std::move(trial);
}

struct TrustedStep {
  Factors move;
  double length = 0;  // In the preconditioner's norm, which is about the change in the model tensors.
};

// Steihaug's conjugate gradients: towards the model's minimum, stopping at the trust region's boundary.
TrustedStep SolveInRegion(const LocalModel& model, double radius) {
  constexpr int kMaxSteps = 40;
  constexpr double kResidualDrop = 1e-4;  // Of its square.
  Factors residual = Scaled(model.gradient(), -1);
  Factors direction = model.Precondition(residual);
  Factors move = Scaled(direction, 0);
  double size = Dot(residual, direction);
  const double target = kResidualDrop * size;
  double move_move = 0, move_direction = 0, direction_direction = size;
  for (int k = 0; k < kMaxSteps && size > target; ++k) {
    const Factors curved = model.Curvature(direction);
    const double curvature = Dot(direction, curved);
    const double to_boundary =
        (std::sqrt(move_direction * move_direction + direction_direction * (radius * radius - move_move)) -
         move_direction) /
        direction_direction;
    if (curvature * to_boundary <= size) return {Added(std::move(move), to_boundary, direction), radius};
    const double step = size / curvature;
    move = Added(std::move(move), step, direction);
    move_move += step * (2 * move_direction + step * direction_direction);
    residual = Added(std::move(residual), -step, curved);
    Factors preconditioned = model.Precondition(residual);
    const double previous_size = std::exchange(size, Dot(residual, preconditioned));
    const double memory = size / previous_size;
    move_direction = memory * (move_direction + step * direction_direction);
    direction_direction = size + memory * memory * direction_direction;
    direction = Added(std::move(preconditioned), memory, direction);
  }
  return {std::move(move), std::sqrt(move_move)};
}

struct Secant {
  Factors move;
  Factors gradient_change;
  double curvature;  // Their inner product.
};

// The two-loop recursion of L-BFGS, with the preconditioner as the initial inverse Hessian.
Factors QuasiNewtonDirection(const LocalModel& model, const std::deque<Secant>& history) {
  Factors direction = Scaled(model.gradient(), -1);
  std::vector<double> shares(history.size());
  for (std::size_t k = history.size(); k-- > 0;) {
    shares[k] = Dot(history[k].move, direction) / history[k].curvature;
    direction = Added(std::move(direction), -shares[k], history[k].gradient_change);
  }
  direction = model.Precondition(std::move(direction));
  if (!history.empty()) {
    const Factors& change = history.back().gradient_change;
    direction =
        Scaled(std::move(direction), history.back().curvature / Dot(change, model.Precondition(change)));
  }
  for (std::size_t k = 0; k < history.size(); ++k) {
    const double back = Dot(history[k].gradient_change, direction) / history[k].curvature;
    direction = Added(std::move(direction), shares[k] - back, history[k].move);
  }
  return direction;
}

// Backtracks to a sufficient decrease. Columns are not rescaled, which would spoil the secants.
std::optional<Fit> ArmijoSearch(const Objective& objective, const Fit& from, const Factors& gradient,
                                const Factors& direction) {
  constexpr double kSufficient = 1e-4, kMinStep = 1e-8;
  const double slope = 2 * Dot(gradient, direction);
  for (double step = 1; slope < 0 && step > kMinStep; step /= 3) {
    Fit trial = objective.Evaluate(Added(from.factors, step, direction));
    if (trial.cost < from.cost + kSufficient * step * slope) return trial;
  }
  return std::nullopt;
}

}  // namespace

Progress RunAls(const Objective& objective, StopRule stop, bool line_search, Fit& fit) {
  Progress progress;
  Factors anchor;  // The iterate before the last: a line across two sweeps cancels their zigzag.
  double step = 0.5;
  while (progress.iterations < stop.max_iterations && !progress.converged) {
    Fit next = objective.Evaluate(objective.Sweep(fit), &fit);
    if (line_search) {
      next = Backtracked(objective, fit, std::move(next));
      if (!anchor.empty()) Extrapolate(objective, anchor, step, next);
      anchor = fit.factors;
    }
    progress = {progress.iterations + 1, Settled(objective, stop, fit.cost, next.cost)};
    fit = std::move(next);
  }
  return progress;
}

Progress RunNls(const Objective& objective, StopRule stop, Fit& fit) {
  constexpr double kRounding = 1e-15;
  Progress progress;
  double radius = std::sqrt(fit.cost);
  LocalModel model(objective, fit);
  while (progress.iterations < stop.max_iterations && !progress.converged) {
    ++progress.iterations;
    const TrustedStep step = SolveInRegion(model, radius);
    const double promised =
        -2 * Dot(model.gradient(), step.move) - Dot(step.move, model.Curvature(step.move));
    if (!(promised > kRounding * fit.cost + kExactFit * objective.energy()))
      return {progress.iterations, true};
    Fit trial = Moved(objective, fit, 1, step.move);
    const double agreement = (fit.cost - trial.cost) / promised;
    if (!(agreement > 0.25)) radius = step.length / 3;
    if (agreement > 0.6) radius = std::max(radius, 2 * step.length);
    if (!(agreement > 0)) continue;
    progress.converged = Settled(objective, stop, fit.cost, trial.cost);
    fit = std::move(trial);
    model = LocalModel(objective, fit);
  }
  return progress;
}

Progress RunQuasiNewton(const Objective& objective, StopRule stop, Fit& fit) {
  constexpr std::size_t kMemory = 20;
  Progress progress;
  std::deque<Secant> history;
  LocalModel model(objective, fit);
  while (progress.iterations < stop.max_iterations && !progress.converged) {
    ++progress.iterations;
    std::optional<Fit> next =
        ArmijoSearch(objective, fit, model.gradient(), QuasiNewtonDirection(model, history));
    if (!next) {
      progress.converged = history.empty();
      history.clear();
      continue;
    }
    LocalModel next_model(objective, *next);
    Secant secant{Added(next->factors, -1, fit.factors), Added(next_model.gradient(), -1, model.gradient()),
                  0};
    secant.curvature = Dot(secant.move, secant.gradient_change);
    if (secant.curvature > 0) history.push_back(std::move(secant));
    if (history.size() > kMemory) history.pop_front();
    progress.converged = Settled(objective, stop, fit.cost, next->cost);
    fit = std::move(*next);
    model = std::move(next_model);
  }
  fit = objective.Evaluate(UnitColumns(std::move(fit.factors)));
  return progress;
}

}  // namespace pelorus::tensor
