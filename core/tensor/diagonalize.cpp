#include "core/tensor/diagonalize.h"

#include <utility>

#include "core/tensor/random.h"
#include "core/tensor/refiners.h"

namespace pelorus::tensor {
namespace {

constexpr double kRegularization = 1e-15;
// Below this share of the energy a misfit is rounding error, which more work would not lower.
constexpr double kExact = 1e-23;

Factors FromPencil(const Matrix& slices, Index rank, const Matrix& mix) {
  const Matrix pencil = Times(slices, mix);
  const Matrix first = Reshaped(pencil.col(0), rank), second = Reshaped(pencil.col(1), rank);
  // first second^-1 = P (D1 / D2) P^-1, and then P^-1 second = D2 Q^H.
  const Matrix left = Eigenvectors(LeastSquares(second.adjoint(), first.adjoint()).adjoint());
  return UnitColumns(Factors{left, LeastSquares(left, second).adjoint()});
}

void Polish(const Objective& objective, Fit& fit) {
  constexpr StopRule kStop{.max_iterations = 20, .tolerance = 1e-2};
  if (fit.cost > kExact * objective.energy()) RunAls(objective, kStop, false, fit);
}

}  // namespace

Factors Diagonalize(const Matrix& slices, Index rank, bool simultaneous) {
  // A pencil with two close eigenvalues mixes their components, so a few are tried.
  constexpr int kPencils = 3;
  const Objective objective({{{0}, {1}, 1, slices}}, kRegularization);
  Random random(0);
  Fit best;
  for (int attempt = 0; attempt < kPencils; ++attempt) {
    Fit fit = objective.Evaluate(FromPencil(slices, rank, random.Normal(slices.cols(), 2)));
    if (attempt == 0 || fit.cost < best.cost) best = std::move(fit);
    if (best.cost <= kExact * objective.energy()) break;
  }
  if (simultaneous) Polish(objective, best);
  return best.factors;
}

Factors DiagonalizeTogether(std::vector<Term> terms, Factors start) {
  const Objective objective(std::move(terms), kRegularization);
  Fit fit = objective.Evaluate(UnitColumns(std::move(start)));
  Polish(objective, fit);
  return fit.factors;
}

}  // namespace pelorus::tensor
