#include "tests/core/tensor/synthetic/synthetic.h"

#include <cmath>

#include "core/tensor/linalg.h"

namespace pelorus::tensor::synthetic {

Factors RandomFactors(const std::vector<int>& sensors, int rank, Random& random) {
  Factors factors;
  for (const int count : sensors) factors.push_back(random.Normal(count, rank));
  return factors;
}

Matrix Compose(const Matrix& a, const Matrix& b, const Matrix& c) {
  Matrix slices = Matrix::Zero(a.rows() * b.rows(), c.rows());
  for (Index t = 0; t < c.rows(); ++t) {
    for (Index r = 0; r < a.cols(); ++r) {
      for (Index j = 0; j < b.rows(); ++j) {
        for (Index i = 0; i < a.rows(); ++i)
          slices(i + a.rows() * j, t) += a(i, r) * std::conj(b(j, r)) * c(t, r);
      }
    }
  }
  return slices;
}

Problem RandomProblem(const Shape& shape, Random& random) {
  Problem problem{RandomFactors(shape.sensors, shape.rank, random), CoupledTensors(shape.sensors)};
  const Matrix envelopes = random.Normal(shape.slices, shape.rank).real().cast<Complex>();
  for (int m = 0; m < problem.tensors.sets(); ++m) {
    for (int n = m; n < problem.tensors.sets() && n - m <= shape.reach; ++n) {
      Matrix profile = random.Normal(shape.slices, shape.rank);
      for (Index r = 0; shape.shared_envelope && r < shape.rank; ++r)
        profile.col(r) = envelopes.col(r) * random.Normal();
      const Matrix slices = Compose(problem.truth[m], problem.truth[n], profile);
      const Matrix noise = random.Normal(slices.rows(), slices.cols());
      problem.tensors.Set(m, n, slices + shape.noise * slices.norm() / noise.norm() * noise);
    }
  }
  return problem;
}

double RelativeError(const CoupledTensors& tensors, const Decomposition& decomposition) {
  double residual = 0, energy = 0;
  for (std::size_t k = 0; k < tensors.pairs().size(); ++k) {
    const Pair& pair = tensors.pairs()[k];
    const Matrix model =
        Compose(decomposition.factors[pair.m], decomposition.factors[pair.n], decomposition.profiles[k]);
    const double copies = pair.m == pair.n ? 1 : 2;
    residual += copies * (pair.slices - model).squaredNorm();
    energy += copies * pair.slices.squaredNorm();
  }
  return std::sqrt(residual / energy);
}

Mixtures RandomMixtures(const std::vector<int>& sensors, int rank, int samples, double snr_db,
                        Random& random) {
  constexpr int kSlots = 20;
  const Index sets = std::ssize(sensors);
  Mixtures mixtures{
      RandomFactors(sensors, rank, random), {}, std::vector<Matrix>(sets, Matrix(rank, samples))};
  for (Index r = 0; r < rank; ++r) {
    Matrix symbols(sets, samples);
    for (Index m = 0; m < sets; ++m) {
      for (int slot = 0; slot < kSlots; ++slot) {
        const double amplitude = random.Uniform();
        for (int t = slot * samples / kSlots; t < (slot + 1) * samples / kSlots; ++t) {
          symbols(m, t) = random.Uniform() < 0.5 ? amplitude : -amplitude;
        }
      }
    }
    const Matrix dependent = Times(random.Normal(sets, sets), symbols);
    for (Index m = 0; m < sets; ++m) mixtures.sources[m].row(r) = dependent.row(m);
  }
  for (Index m = 0; m < sets; ++m) {
    const Matrix clean = Times(mixtures.truth[m], mixtures.sources[m]);
    const Matrix noise = random.Normal(clean.rows(), samples);
    mixtures.signals.emplace_back(clean / clean.norm() + std::pow(10, -snr_db / 20) / noise.norm() * noise);
  }
  return mixtures;
}

}  // namespace pelorus::tensor::synthetic
