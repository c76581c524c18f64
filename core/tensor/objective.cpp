#include "core/tensor/objective.h"

#include <utility>

namespace pelorus::tensor {
namespace {

Matrix Oriented(Matrix matrix, bool conjugate) {
  if (conjugate) matrix = matrix.conjugate();
  return matrix;
}

Matrix Pick(const std::vector<Matrix>& matrices, Term::Side side) {
  return Oriented(matrices[side.factor], side.conjugate);
}

std::vector<Matrix> Grams(const Factors& factors) {
  std::vector<Matrix> grams;
  grams.reserve(factors.size());
  for (const Matrix& factor : factors) grams.push_back(AdjointTimes(factor, factor));
  return grams;
}

// All that the update of an A needs from a term's data and its C.
struct Moments {
  Matrix cross;    // weight * slices conj(C)
  Matrix profile;  // weight * C^T conj(C)
};

std::vector<Moments> TermMoments(const std::vector<Term>& terms, const Fit& fit) {
  std::vector<Moments> moments;
  moments.reserve(terms.size());
  for (std::size_t k = 0; k < terms.size(); ++k) {
    const Matrix weighted = terms[k].weight * fit.profiles[k];
    moments.push_back({TimesAdjoint(terms[k].slices, weighted), TimesAdjoint(fit.profiles[k], weighted)});
  }
  return moments;
}

// A^(m) normal = right, with every other occurrence of a factor held.
struct NormalEquations {
  Matrix normal;
  Matrix right;
};

NormalEquations Equations(const std::vector<Term>& terms, const std::vector<Moments>& moments,
                          const Factors& factors, const std::vector<Matrix>& grams, int m) {
  const Index rank = factors[m].cols();
  NormalEquations sum{Matrix::Zero(rank, rank), Matrix::Zero(factors[m].rows(), rank)};
  for (std::size_t k = 0; k < terms.size(); ++k) {
    const Term::Side left = terms[k].left, right = terms[k].right;
    if (left.factor == m) {
      sum.normal += Oriented(Pick(grams, right).cwiseProduct(moments[k].profile), left.conjugate);
      sum.right += Oriented(ContractRight(moments[k].cross, Pick(factors, right)), left.conjugate);
    }
    if (right.factor == m) {
      sum.normal += Oriented(Pick(grams, left).cwiseProduct(moments[k].profile.conjugate()), right.conjugate);
      sum.right += Oriented(ContractLeft(moments[k].cross, Pick(factors, left)), right.conjugate);
    }
  }
  return sum;
}

Matrix RealPart(const Matrix& matrix) { return matrix.real().cast<Complex>(); }

// For each component, the real envelope that best explains its unconstrained profiles.
Matrix DominantEnvelopes(const std::vector<Matrix>& profiles) {
  const auto count = static_cast<Index>(profiles.size());
  Matrix envelopes(profiles[0].rows(), profiles[0].cols());
  Matrix parts(envelopes.cols(), 2 * count);
  for (Index r = 0; r < envelopes.rows(); ++r) {
    for (Index k = 0; k < count; ++k) {
      for (Index t = 0; t < parts.rows(); ++t) {
        parts(t, 2 * k) = profiles[k](r, t).real();
        parts(t, 2 * k + 1) = profiles[k](r, t).imag();
      }
    }
    envelopes.row(r) = DominantSubspace(parts, 1).transpose();
  }
  return envelopes;
}

Matrix Inverse(const Matrix& hermitian) {
  return SolvePositive(hermitian, Ridge(hermitian, 1e-12),
                       Matrix::Identity(hermitian.rows(), hermitian.cols()));
}

}  // namespace

double Dot(const Factors& a, const Factors& b) {
  double sum = 0;
  for (std::size_t m = 0; m < a.size(); ++m) sum += a[m].conjugate().cwiseProduct(b[m]).sum().real();
  return sum;
}

Factors Added(Factors a, double scale, const Factors& b) {
  for (std::size_t m = 0; m < a.size(); ++m) a[m] += scale * b[m];
  return a;
}

Factors Scaled(Factors a, double scale) {
  for (Matrix& factor : a) factor *= scale;
  return a;
}

Factors UnitColumns(Factors factors) {
  for (Matrix& factor : factors) factor = UnitColumns(std::move(factor));
  return factors;
}

Objective::Objective(std::vector<Term> terms, double regularization, bool shared_envelope)
    : terms_(std::move(terms)), regularization_(regularization), shared_envelope_(shared_envelope) {
  for (const Term& term : terms_) energy_ += term.weight * term.slices.squaredNorm();
}

Fit Objective::Evaluate(Factors factors, const Fit* near) const {
  Fit fit;
  fit.factors = std::move(factors);
  if (near != nullptr) fit.envelopes = near->envelopes;
  const std::vector<Matrix> factor_grams = Grams(fit.factors);
  const std::size_t count = terms_.size();
  std::vector<Matrix> bases(count), grams(count), projections(count);
  fit.profiles.resize(count);
  for (std::size_t k = 0; k < count; ++k) {
    const Term& term = terms_[k];
    bases[k] = KhatriRao(Pick(fit.factors, term.left), Pick(fit.factors, term.right));
    grams[k] = Pick(factor_grams, term.left).cwiseProduct(Pick(factor_grams, term.right).conjugate());
    projections[k] = AdjointTimes(bases[k], term.slices);
    if (fit.envelopes.size() == 0) {
      fit.profiles[k] = SolvePositive(grams[k], Ridge(grams[k], regularization_), projections[k]);
    }
  }
  if (shared_envelope_) ShareEnvelopes(grams, projections, fit);
  // From the residual itself: a difference of energies would lose half the digits of a good fit.
  for (std::size_t k = 0; k < count; ++k) {
    fit.cost += terms_[k].weight * (terms_[k].slices - Times(bases[k], fit.profiles[k])).squaredNorm();
  }
  return fit;
}

void Objective::ShareEnvelopes(const std::vector<Matrix>& grams, const std::vector<Matrix>& projections,
                               Fit& fit) const {
  const Matrix envelopes = fit.envelopes.size() == 0
                               ? DominantEnvelopes(fit.profiles)
                               : Matrix(UnitColumns(fit.envelopes.transpose()).transpose());
  const Matrix overlap = TimesAdjoint(envelopes, envelopes);
  Matrix normal = Matrix::Zero(overlap.rows(), overlap.cols());
  Matrix right = Matrix::Zero(envelopes.rows(), envelopes.cols());
  std::vector<Eigen::VectorXcd> gains(terms_.size());
  for (std::size_t k = 0; k < terms_.size(); ++k) {
    const Matrix gain_normal = grams[k].cwiseProduct(overlap);
    gains[k] = SolvePositive(gain_normal, Ridge(gain_normal, regularization_),
                             projections[k].cwiseProduct(envelopes).rowwise().sum());
    const Eigen::VectorXcd weighted = terms_[k].weight * gains[k].conjugate();
    normal += weighted.asDiagonal() * grams[k] * gains[k].asDiagonal();
    right += weighted.asDiagonal() * projections[k];
  }
  const double ridge = Ridge(normal, regularization_);
  fit.envelopes = SolvePositive(RealPart(normal), ridge, RealPart(right) + ridge * envelopes);
  for (std::size_t k = 0; k < terms_.size(); ++k) fit.profiles[k] = gains[k].asDiagonal() * fit.envelopes;
}

Factors Objective::Sweep(const Fit& fit) const {
  const std::vector<Moments> moments = TermMoments(terms_, fit);
  Factors factors = fit.factors;
  std::vector<Matrix> grams = Grams(factors);
  for (int m = 0; m < static_cast<int>(factors.size()); ++m) {
    const NormalEquations equations = Equations(terms_, moments, factors, grams, m);
    // The ridge pulls towards the old value, so a component with no energy keeps its vectors.
    const double ridge = Ridge(equations.normal, regularization_);
    const Matrix updated =
        SolvePositive(equations.normal, ridge, (equations.right + ridge * factors[m]).adjoint()).adjoint();
    for (Index r = 0; r < updated.cols(); ++r) {
      if (std::isnormal(updated.col(r).squaredNorm())) factors[m].col(r) = updated.col(r);
    }
    grams[m] = AdjointTimes(factors[m], factors[m]);
  }
  return UnitColumns(std::move(factors));
}

LocalModel::LocalModel(const Objective& objective, const Fit& fit)
    : factors_(fit.factors), grams_(Grams(fit.factors)) {
  const std::vector<Term>& terms = objective.terms();
  const std::vector<Moments> moments = TermMoments(terms, fit);
  for (std::size_t k = 0; k < terms.size(); ++k) {
    const int left = terms[k].left.factor, right = terms[k].right.factor;
    terms_.push_back(
        {left, right, moments[k].profile, Inverse(grams_[left].cwiseProduct(grams_[right].conjugate()))});
  }
  for (int m = 0; m < static_cast<int>(factors_.size()); ++m) {
    NormalEquations equations = Equations(terms, moments, factors_, grams_, m);
    gradient_.push_back(Times(factors_[m], equations.normal) - equations.right);
    inverse_normals_.push_back(Inverse(equations.normal));
    normals_.push_back(std::move(equations.normal));
  }
}

Factors LocalModel::Curvature(const Factors& direction) const {
  std::vector<Matrix> turns, mixes;  // turns[m] = d^H A; the result is d normal + A mixes[m].
  for (std::size_t m = 0; m < factors_.size(); ++m) {
    turns.push_back(AdjointTimes(direction[m], factors_[m]));
    mixes.push_back(Matrix::Zero(grams_[m].rows(), grams_[m].cols()));
  }
  for (const Gramians& term : terms_) {
    const Matrix &left = grams_[term.left], &right = grams_[term.right];
    // The part of the change that C absorbs: its projection on the span of the Khatri-Rao product.
    const Matrix overlap = turns[term.left].adjoint().cwiseProduct(right.conjugate()) +
                           left.cwiseProduct(turns[term.right].transpose());
    const Matrix absorbed = Times(Times(term.inverse_khatri_rao, overlap), term.profile);
    mixes[term.left] += turns[term.right].cwiseProduct(term.profile) - right.cwiseProduct(absorbed);
    mixes[term.right] +=
        turns[term.left].cwiseProduct(term.profile.conjugate()) - left.cwiseProduct(absorbed.conjugate());
  }
  Factors result;
  for (std::size_t m = 0; m < factors_.size(); ++m) {
    result.push_back(Times(direction[m], normals_[m]) + Times(factors_[m], mixes[m]));
  }
  return result;
}

Factors LocalModel::Precondition(Factors direction) const {
  for (std::size_t m = 0; m < direction.size(); ++m) direction[m] = Times(direction[m], inverse_normals_[m]);
  return direction;
}

}  // namespace pelorus::tensor
