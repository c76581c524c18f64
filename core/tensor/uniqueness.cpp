#include <algorithm>
#include <string>
#include <utility>

#include "core/tensor/linalg.h"
#include "core/tensor/random.h"
#include "core/tensor/require.h"
#include "core/tensor/routes.h"
#include "pelorus/analysis.h"

namespace pelorus::tensor {
namespace {

// Vectors of about unit norm count as independent when their Gram matrix has no eigenvalue below this.
constexpr double kSmallestEigenvalue = 1e-11;

bool Independent(Matrix gram) {
  gram.diagonal().array() -= kSmallestEigenvalue;
  return FactorCholesky(gram);
}

Matrix UnitGram(const Matrix& matrix) {
  const Matrix unit = UnitColumns(matrix);
  return AdjointTimes(unit, unit);
}

// The Gram matrix of a profile's unit columns, in which a component with no energy stays zero.
Matrix ProfileGram(Matrix profile) {
  constexpr double kNoEnergy = 1e-10;
  const double norm = profile.blueNorm();
  for (Index r = 0; r < profile.cols(); ++r) {
    const double own = profile.col(r).blueNorm();
    for (Complex& entry : profile.col(r)) entry = own > kNoEnergy * norm ? entry / own : 0;
  }
  return AdjointTimes(profile, profile);
}

bool NoParallelColumns(const Matrix& gram) {
  for (Index r = 0; r < gram.cols(); ++r) {
    if (gram(r, r) == 0.0) return false;
    for (Index t = 0; t < r; ++t) {
      if (1 - std::abs(gram(t, r)) < kSmallestEigenvalue) return false;
    }
  }
  return true;
}

// Theorem 2: are the vectors (a_t ^ a_r) x g_t x h_r, t != r, independent? For one tensor the vectors are
// (a_t ^ a_r) x (g_t ^ g_r), t < r. Their inner products follow from the factors' own.
bool DetectionVectorsIndependent(const Matrix& a, const Matrix& g, const Matrix& h, bool one_tensor) {
  const Matrix aa = UnitGram(a), gg = UnitGram(g).conjugate(), hh = UnitGram(h).conjugate();
  std::vector<std::pair<Index, Index>> vectors;
  for (Index t = 0; t < a.cols(); ++t) {
    for (Index r = one_tensor ? t : 0; r < a.cols(); ++r) {
      if (r != t) vectors.emplace_back(t, r);
    }
  }
  const Index count = std::ssize(vectors);
  Matrix gram = Matrix::Zero(count, count);
  for (Index column = 0; column < count; ++column) {
    const auto [u, s] = vectors[column];
    for (Index row = column; row < count; ++row) {
      const auto [t, r] = vectors[row];
      const Complex crossed = one_tensor ? gg(t, s) * hh(r, u) : 0;
      gram(row, column) = (aa(t, u) * aa(r, s) - aa(t, s) * aa(r, u)) * (gg(t, u) * hh(r, s) - crossed);
    }
  }
  return Independent(std::move(gram));
}

// Tests the routes through one group of sets. Each test returns what is wrong, or nothing.
class GroupCheck {
 public:
  GroupCheck(const CoupledTensors& whole, const Group& group, const Decomposition& decomposition)
      : whole_(whole), group_(group), decomposition_(decomposition) {}

  [[nodiscard]] std::string Fault(int rank) const {
    constexpr int kTries = 9;  // Of each kind. One route that passes is proof.
    std::vector<Route> routes = OverdeterminedRoutes(group_.tensors, rank, kTries);
    for (Route& route : DetectionRoutes(group_.tensors, rank, kTries)) routes.push_back(std::move(route));
    if (routes.empty()) {
      return "rank " + std::to_string(rank) + " is beyond " +
             std::to_string(HighestRoutedRank(group_.tensors, rank)) +
             ", the highest that Theorem 2 covers for tensors of these shapes";
    }
    std::string first;
    for (const Route& route : routes) {
      std::string fault = route.overdetermined ? PairFault(route.triple) : TripleFault(route.triple);
      for (const Hop& hop : route.hops) {
        if (fault.empty()) fault = HopFault(hop);
      }
      if (fault.empty()) return {};
      if (first.empty()) first = fault;
    }
    return first;
  }

 private:
  [[nodiscard]] const Matrix& Factor(int m) const { return decomposition_.factors[group_.sets[m]]; }
  [[nodiscard]] Matrix Profile(int m, int n) const {
    return ProfileGram(decomposition_.profiles[whole_.Find(group_.sets[m], group_.sets[n])]);
  }
  [[nodiscard]] std::string Name(int m) const { return std::to_string(group_.sets[m]); }
  [[nodiscard]] std::string AlikeProfiles(int m, int n) const {
    return "the columns of C^(" + Name(m) + "," + Name(n) +
           ") are dependent: the rank is too high, or components vary alike from slice to slice";
  }

  [[nodiscard]] std::string PairFault(Triple triple) const {
    for (const int set : {triple.m, triple.g}) {
      if (!Independent(UnitGram(Factor(set)))) return "the columns of A^(" + Name(set) + ") are dependent";
    }
    return NoParallelColumns(Profile(triple.m, triple.g)) ? "" : AlikeProfiles(triple.m, triple.g);
  }

  [[nodiscard]] std::string TripleFault(Triple triple) const {
    const auto [m, g, h] = triple;
    for (const int n : {g, h}) {
      if (!Independent(Profile(m, n))) return AlikeProfiles(m, n);
    }
    if (DetectionVectorsIndependent(Factor(m), Factor(g), Factor(h), g == h)) return {};
    return "the vectors of Theorem 2 for the sets (" + Name(m) + ", " + Name(g) + ", " + Name(h) +
           ") are dependent: the columns of A are too alike for this rank";
  }

  // The hop is unambiguous when, for each r, no b but a_r^(to) puts a_r^(from) b^H in the slices' span.
  [[nodiscard]] std::string HopFault(Hop hop) const {
    const Matrix from = UnitColumns(Factor(hop.from)), to = UnitColumns(Factor(hop.to));
    const Matrix profile = Profile(hop.from, hop.to), from_gram = UnitGram(from);
    if (Independent(from_gram) && profile.diagonal().real().minCoeff() > 0) return {};
    if (!Independent(profile)) return AlikeProfiles(hop.from, hop.to);
    const Matrix to_gram = UnitGram(to).conjugate();
    for (Index r = 0; r < from.cols(); ++r) {
      // The other components, without their parts along a_r^(from), must stay independent.
      Matrix gram = (from_gram - Times(from_gram.col(r), from_gram.row(r))).cwiseProduct(to_gram);
      gram(r, r) = 1;
      if (!Independent(gram))
        return "A^(" + Name(hop.to) + ") does not follow from A^(" + Name(hop.from) + ")";
    }
    return {};
  }

  const CoupledTensors& whole_;
  const Group& group_;
  const Decomposition& decomposition_;
};

}  // namespace

Uniqueness CheckUniqueness(const CoupledTensors& tensors, const Decomposition& decomposition) {
  const Factors& factors = decomposition.factors;
  bool fits =
      std::ssize(factors) == tensors.sets() && decomposition.profiles.size() == tensors.pairs().size();
  const Index rank = fits ? factors[0].cols() : 0;
  for (int m = 0; fits && m < tensors.sets(); ++m) {
    fits = factors[m].rows() == tensors.sensors()[m] && factors[m].cols() == rank;
  }
  for (const Matrix& profile : decomposition.profiles) fits = fits && profile.cols() == rank;
  Require(fits && rank > 0, "the decomposition has other shapes than the tensors; pass the result for them");
  for (const Group& group : SplitIntoGroups(tensors)) {
    const std::string fault = GroupCheck(tensors, group, decomposition).Fault(static_cast<int>(rank));
    if (!fault.empty()) return {false, "uniqueness is not proven, because " + fault};
  }
  return {true, "the decomposition is unique up to the order and scale of its components"};
}

int GenericMaxRank(int sensors, bool coupled) {
  Require(sensors >= 1, "sensors is ", sensors, "; it must be at least 1");
  // One passing example proves a rank, and all below it. The search starts at the first rank that has
  // more vectors than dimensions.
  Random random(0);
  int rank = CountingBound(sensors, sensors, sensors, !coupled) + 1;
  for (; rank > 1; --rank) {
    const Matrix a = random.Normal(sensors, rank), g = random.Normal(sensors, rank);
    if (DetectionVectorsIndependent(a, g, coupled ? random.Normal(sensors, rank) : g, !coupled)) break;
  }
  return rank;
}

}  // namespace pelorus::tensor
