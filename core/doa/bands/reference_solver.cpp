#include "core/doa/bands/reference_solver.h"

#include <Eigen/Eigenvalues>
#include <algorithm>

#include "pelorus/dccpd.h"

namespace pelorus {
namespace {

using tensor::Complex;
using tensor::Matrix;

// The algebraic start only has to find the right neighbourhood, so large arrays run it on their strongest
// dimensions alone.
constexpr int kMaxAlgebraicDimensions = 6;

Matrix FrameOf(const WindowView& window, int pair, int frame, int lane) {
  const int size = window.shape.sensors;
  const Lane* packed = window.pairs[pair] + static_cast<std::ptrdiff_t>(frame) * window.FrameStride(pair);
  Matrix slice(size, size);
  for (int i = 0; i < size; ++i) {
    for (int j = pair < kSets ? i : 0; j < size; ++j) {
      if (pair >= kSets) {
        slice(i, j) = GetComplex(packed, i * size + j, lane);
      } else {
        slice(i, j) = {packed[i * size + j].band[lane], i == j ? 0 : packed[j * size + i].band[lane]};
        slice(j, i) = std::conj(slice(i, j));
      }
    }
  }
  return slice;
}

// One lane's problem with its whitener applied, on the `dimensions` in which the band is strongest.
class WhitenedBand {
 public:
  WhitenedBand(const WindowView& window, const Weighting& weighting, int lane, int dimensions)
      : size_(window.shape.sensors), lane_(lane), tensors_(std::vector<int>(kSets, dimensions)) {
    Matrix metric(size_, size_);
    for (int i = 0; i < size_ * size_; ++i)
      metric(i / size_, i % size_) = GetComplex(weighting.metric.data(), i, lane);
    const Eigen::SelfAdjointEigenSolver<Matrix> eigen(metric);
    const Eigen::VectorXd roots = eigen.eigenvalues().head(dimensions).cwiseMax(1e-6).cwiseSqrt();
    whitener_ = roots.asDiagonal() * eigen.eigenvectors().leftCols(dimensions).adjoint();
    colourer_ = eigen.eigenvectors().leftCols(dimensions) * roots.cwiseInverse().asDiagonal();
    Matrix half;
    Matrix white;
    for (int pair = 0; pair < kPairs; ++pair) {
      Matrix slices(dimensions * dimensions, window.fitted_frames());
      for (int t = 0; t < window.frames; t += window.fitted_step) {
        half = whitener_.lazyProduct(FrameOf(window, pair, t, lane));
        white = half.lazyProduct(whitener_.adjoint());
        slices.col(t / window.fitted_step) =
            std::sqrt(double{weighting.weight[t].band[lane]}) * white.reshaped();
      }
      tensors_.Set(FirstSet(pair), SecondSet(pair), std::move(slices));
    }
  }

  [[nodiscard]] const tensor::CoupledTensors& tensors() const { return tensors_; }

  [[nodiscard]] tensor::Factors Load(const BandFit& fit) const {
    tensor::Factors factors;
    for (int set = 0; set < kSets; ++set) {
      Matrix raw(size_, fit.rank);
      for (int i = 0; i < raw.size(); ++i)
        raw(i) = GetComplex(fit.factors.data(), set * size_ * fit.rank + i, lane_);
      factors.emplace_back(whitener_.lazyProduct(raw));
    }
    return factors;
  }

  void Store(const tensor::Factors& factors, BandFit& fit) const {
    for (int set = 0; set < kSets; ++set) {
      const Matrix raw = colourer_.lazyProduct(factors[set]);
      for (int i = 0; i < raw.size(); ++i) {
        SetComplex(fit.factors.data(), set * size_ * fit.rank + i, lane_, std::complex<float>(raw(i)));
      }
    }
  }

  // ||T - model||^2 / ||T||^2 with the whitening undone.
  [[nodiscard]] double Residual(const tensor::Decomposition& result) const {
    double error = 0;
    double data = 0;
    Matrix white;
    Matrix half;
    const auto coloured_norm = [&] {
      half = colourer_.lazyProduct(white);
      return half.lazyProduct(colourer_.adjoint()).squaredNorm();
    };
    for (int p = 0; p < kPairs; ++p) {
      const tensor::Pair& pair = tensors_.pairs()[p];
      for (int t = 0; t < pair.slices.cols(); ++t) {
        white = pair.slices.col(t).reshaped(whitener_.rows(), whitener_.rows());
        data += (pair.m == pair.n ? 1 : 2) * coloured_norm();
        half = result.factors[pair.m] * result.profiles[p].row(t).asDiagonal();
        white -= half.lazyProduct(result.factors[pair.n].adjoint());
        error += (pair.m == pair.n ? 1 : 2) * coloured_norm();
      }
    }
    return data > 0 ? error / data : 0;
  }

 private:
  int size_;
  int lane_;
  Matrix whitener_;
  Matrix colourer_;
  tensor::CoupledTensors tensors_;
};

tensor::Options OptionsFor(const BandFit& fit, tensor::Method method, int iterations) {
  tensor::Options options;
  options.rank = fit.rank;
  options.method = method;
  options.algebraic.triples = tensor::Triples::kOne;
  options.algebraic.simultaneous_diagonalization = false;
  options.max_iterations = iterations;
  options.tolerance = 0;
  options.line_search = false;
  options.regularization = kAlsRidge;
  options.require_uniqueness = false;
  return options;
}

}  // namespace

void RefineBand(const WindowView& window, const Weighting& weighting, int lane, Refiner refiner,
                int iterations, BandFit& fit) {
  const WhitenedBand band(window, weighting, lane, window.shape.sensors);
  const tensor::Method method = refiner == Refiner::kAls   ? tensor::Method::kAls
                                : refiner == Refiner::kNls ? tensor::Method::kNls
                                                           : tensor::Method::kQuasiNewton;
  const tensor::Decomposition result =
      tensor::Refine(band.tensors(), band.Load(fit), OptionsFor(fit, method, iterations));
  band.Store(result.factors, fit);
  fit.residual.band[lane] = static_cast<float>(band.Residual(result));
}

bool RestartBand(const WindowView& window, const Weighting& weighting, int lane, bool keep_better,
                 BandFit& fit) {
  const WhitenedBand band(window, weighting, lane, std::min(window.shape.sensors, kMaxAlgebraicDimensions));
  const tensor::Options options =
      OptionsFor(fit, keep_better ? tensor::Method::kAls : tensor::Method::kAlgebraic, 1);
  const tensor::Decomposition restarted = tensor::Decompose(band.tensors(), options);
  if (keep_better && tensor::Refine(band.tensors(), band.Load(fit), options).summary.relative_error <=
                         restarted.summary.relative_error) {
    return false;
  }
  band.Store(restarted.factors, fit);
  return true;
}

}  // namespace pelorus
