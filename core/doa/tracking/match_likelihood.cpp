#include "core/doa/tracking/match_likelihood.h"

#include <Eigen/Cholesky>
#include <algorithm>

#include "core/doa/bands/band_detector.h"

namespace pelorus {
namespace {

constexpr double kNoiseShare = 0.02;  // Independent noise in D, against the diffuse field.
constexpr float kSharpness = 0.9F;    // Below 1, because no measured vector is exact.
constexpr double kExponentPerSensor = 0.75;
constexpr int kFullyCountedSensors = 8;
constexpr double kFullLeverageRad = 1.5;  // Of phase, RMS over the sensors.

}  // namespace

MatchLikelihood::MatchLikelihood(const Plan& plan, const Geometry& geometry)
    : plan_(plan),
      geometry_(geometry),
      metric_(plan.num_batches(), geometry.size() * geometry.size()),
      steepness_(plan.num_batches()),
      leverage_(plan.num_batches()),
      sharpness_(kSharpness) {
  UseSensors(std::vector<bool>(geometry.size(), true));
}

bool MatchLikelihood::UseSensors(const std::vector<bool>& usable, int inverted) {
  if (usable == usable_ && inverted == inverted_) return false;
  inverted_ = inverted;
  usable_ = usable;
  num_usable_ = static_cast<int>(std::count(usable.begin(), usable.end(), true));
  SetLikelihood();
  for (int band = 0; band < plan_.num_bands; ++band) SetBand(band);
  return true;
}

void MatchLikelihood::SetSharpness(float sharpness) {
  sharpness_ = sharpness;
  SetLikelihood();
}

void MatchLikelihood::SetLikelihood() {
  // Echoes are less even than a diffuse field, so more sensors add less than their number to the certainty.
  const double freedom = std::min<double>(
      num_usable_, kFullyCountedSensors * std::pow(1.0 * num_usable_ / kFullyCountedSensors, 0.7));
  exponent_ = static_cast<float>(kExponentPerSensor * freedom);
  constexpr int kSteps = 4000;
  double mean = 0;
  for (int step = 0; step < kSteps; ++step) {
    const double g = (step + 0.5) / kSteps;  // Distributed as Beta(1, freedom - 1).
    mean += (freedom - 1) * std::pow(1 - g, freedom - 2) * std::pow(1 - sharpness_ * g, -exponent_) / kSteps;
  }
  log2_normalizer_ = static_cast<float>(std::log2(mean));
}

void MatchLikelihood::SetBand(int band) {
  const int size = sensors();
  const int lane = band % kLanes;
  const std::vector<Vec3>& positions = geometry_.sensors();
  const double wavenumber = plan_.Wavenumber(plan_.FrequencyHz(band, 1));
  Eigen::MatrixXd covariance = Eigen::MatrixXd::Identity(size, size) * (1 + kNoiseShare);
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) {
      if (i != j && usable_[i] && usable_[j])
        covariance(i, j) = DiffuseCoherence(wavenumber, Norm(positions[i] - positions[j]));
    }
  }
  Eigen::MatrixXd metric = covariance.llt().solve(Eigen::MatrixXd::Identity(size, size));
  for (int i = 0; i < size; ++i) {
    if (!usable_[i]) metric(i, i) = 0;
  }
  for (int i = 0; i < size * size; ++i) metric_[band / kLanes][i].band[lane] = static_cast<float>(metric(i));

  // The curvature of g, averaged over a few directions and both ways of moving from each.
  double curvature = 0;
  double scatter = 0;
  Eigen::VectorXcd wave(size);
  Eigen::VectorXcd slope(size);
  for (const Vec3& probe : {Vec3{0.8, 0.48, 0.36}, Vec3{-0.36, 0.8, -0.48}, Vec3{0.48, -0.36, 0.8}}) {
    const Vec3 direction = geometry_.Fold(probe);
    const Geometry::Tangents tangents = geometry_.TangentsAt(direction);
    for (const Vec3& tangent : {tangents.first, tangents.second}) {
      for (int i = 0; i < size; ++i) {
        wave(i) = std::polar(1.0, wavenumber * Dot(positions[i], direction));
        slope(i) = wave(i) * wavenumber * Dot(positions[i], tangent);
      }
      const double norm = wave.dot(metric.lazyProduct(wave)).real();
      const Eigen::VectorXcd dual = metric.lazyProduct(slope);
      curvature += slope.dot(dual).real() / norm - std::norm(wave.dot(dual)) / (norm * norm);
      scatter += geometry_.Scatter(tangent, tangent);
    }
  }
  steepness_[band / kLanes].band[lane] = static_cast<float>(curvature / scatter);
  const double enough = std::min(kFullLeverageRad, top_wavenumber() * geometry_.spread_m());
  leverage_[band / kLanes].band[lane] =
      static_cast<float>(std::min(1.0, wavenumber * geometry_.spread_m() / enough));
}

}  // namespace pelorus
