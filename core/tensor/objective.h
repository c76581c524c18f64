// The least-squares cost as a function of the A's alone: for given A's, every C has a closed form.
#pragma once

#include <vector>

#include "core/tensor/linalg.h"
#include "pelorus/dccpd.h"

namespace pelorus::tensor {

// weight * ||slices - KhatriRao(left, right) C^T||^2, where each side is one of the factors or its conjugate.
struct Term {
  struct Side {
    int factor = 0;
    bool conjugate = false;
  };
  Side left;
  Side right;
  double weight = 1;
  Matrix slices;
};

// Factors, with the best C's for them.
struct Fit {
  Factors factors;
  std::vector<Matrix> profiles;  // C^T of each term, R x T.
  Matrix envelopes;              // R x T and real, under the shared-envelope constraint.
  double cost = 0;
};

// Factors as one real vector.
double Dot(const Factors& a, const Factors& b);
Factors Added(Factors a, double scale, const Factors& b);  // a + scale * b
Factors Scaled(Factors a, double scale);
Factors UnitColumns(Factors factors);

class Objective {
 public:
  Objective(std::vector<Term> terms, double regularization, bool shared_envelope = false);

  // With shared envelopes, one round of updates to the gains and the envelopes, from those of `near`.
  [[nodiscard]] Fit Evaluate(Factors factors, const Fit* near = nullptr) const;
  // Updates each factor in turn, with the C's held, and scales the columns to unit norm.
  [[nodiscard]] Factors Sweep(const Fit& fit) const;

  [[nodiscard]] const std::vector<Term>& terms() const { return terms_; }
  [[nodiscard]] double energy() const { return energy_; }  // The cost of the zero model.

 private:
  void ShareEnvelopes(const std::vector<Matrix>& grams, const std::vector<Matrix>& projections,
                      Fit& fit) const;

  std::vector<Term> terms_;
  double regularization_;
  bool shared_envelope_;
  double energy_ = 0;
};

// The Gauss-Newton model cost(A + d) ~ cost + 2 <gradient, d> + <d, Curvature(d)>, with the C's following A.
// Only for terms without conjugated sides or shared envelopes.
class LocalModel {
 public:
  LocalModel(const Objective& objective, const Fit& fit);

  [[nodiscard]] const Factors& gradient() const { return gradient_; }
  // Works on R x R Gramians: the Jacobian is never formed, and the cost does not depend on T.
  [[nodiscard]] Factors Curvature(const Factors& direction) const;
  // Divides by the normal matrices of ALS, which approximate the diagonal blocks of the curvature.
  [[nodiscard]] Factors Precondition(Factors direction) const;

 private:
  struct Gramians {
    int left;
    int right;
    Matrix profile;             // weight * C^T conj(C)
    Matrix inverse_khatri_rao;  // (KhatriRao^H KhatriRao)^-1
  };

  Factors factors_;
  std::vector<Matrix> grams_;  // A^H A
  std::vector<Gramians> terms_;
  std::vector<Matrix> normals_;
  std::vector<Matrix> inverse_normals_;
  Factors gradient_;
};

}  // namespace pelorus::tensor
