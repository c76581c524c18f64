#include "core/doa/refit/covariance_model.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <numeric>

namespace pelorus {
namespace {

constexpr int kPowerPasses = 2;          // Between steps of the directions.
constexpr float kLeastPower = 1e-6F;     // A multiplicative update never leaves zero.
constexpr double kLongestStepRad = 0.4;  // Of phase, RMS over the sensors.
constexpr double kSettledStep = 0.1;     // In standard deviations.
constexpr double kSettledGain = 0.3;     // Nats.

using Vector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, 2 * kMaxRefitWaves, 1>;
using Matrix =
    Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, 2 * kMaxRefitWaves, 2 * kMaxRefitWaves>;

double Sum(const Lane& lane) { return std::accumulate(std::begin(lane.band), std::end(lane.band), 0.0); }

float Ratio(float observed, float expected) {
  return expected > 0 && observed < 1e30F ? std::clamp(observed / expected, 1e-2F, 1e2F) : 1;
}

}  // namespace

CovarianceModel::CovarianceModel(const CellCovariances& data, const ArrayResponse& response, Lanes& workspace)
    : data_(&data), response_(&response), workspace_(&workspace) {
  waves_.sensors = response.size();
}

void CovarianceModel::Reset() {
  waves_.count = 0;
  num_cells_ = static_cast<int>(data_->cells().size());
  for (int cell = 0; cell < num_cells_; ++cell)
    cells_[cell] = {data_->groups(), data_->covariances(cell), data_->valid(), 0.3F};
}

void CovarianceModel::Add(const Vec3& direction, float share) {
  const int wave = waves_.count++;
  directions_[wave] = response_->Step(direction, {});
  for (RefitCell& cell : cells_) cell.gains[wave] = share;
  for (Lane& envelope : waves_.envelopes[wave]) std::fill_n(envelope.band, kLanes, 1.0F);
}

void CovarianceModel::Remove(int wave) {
  const int last = --waves_.count;
  directions_[wave] = directions_[last];
  for (RefitCell& cell : cells_) cell.gains[wave] = cell.gains[last];
  std::copy_n(waves_.envelopes[last], kMaxRefitGroups, waves_.envelopes[wave]);
}

template <typename Function>
void CovarianceModel::ForEachCell(bool with_slopes, const Function& visit) {
  Lane* responses = workspace_->data();
  const int stride = 2 * waves_.sensors;
  for (int first = 0; first < num_cells_; first += kLanes) {
    const Lane cycles_per_m = data_->CyclesPerM(first);
    for (int wave = 0; wave < size(); ++wave) {
      Lane* vector = responses + 3 * wave * stride;
      response_->Evaluate(directions_[wave], cycles_per_m, vector);
      if (!with_slopes) continue;
      const Geometry::Tangents tangents = response_->geometry().TangentsAt(directions_[wave]);
      response_->Differentiate(directions_[wave], tangents.first, cycles_per_m, vector, vector + stride);
      response_->Differentiate(directions_[wave], tangents.second, cycles_per_m, vector, vector + 2 * stride);
    }
    for (int cell = first; cell < std::min(first + kLanes, num_cells_); ++cell) visit(cell);
  }
}

CovarianceModel::Likeness CovarianceModel::Compare(int wave, int other) const {
  const auto likeness = [&](int count, const auto& power) {
    double product = 0, own_square = 1e-30, other_square = 1e-30;
    for (int i = 0; i < count; ++i) {
      product += power(wave, i) * power(other, i);
      own_square += power(wave, i) * power(wave, i);
      other_square += power(other, i) * power(other, i);
    }
    return product * product / (own_square * other_square);
  };
  return {likeness(num_cells_, [&](int k, int cell) { return Share(k, cell); }),
          likeness(data_->frames(),
                   [&](int k, int t) { return double{waves_.envelopes[k][t / kLanes].band[t % kLanes]}; })};
}

double CovarianceModel::Share(int wave, int cell) const { return cells_[cell].gains[wave]; }

// Returns the longest step, in its own standard deviations.
double CovarianceModel::StepDirections(const RefitSums& sums) {
  const Geometry& geometry = response_->geometry();
  const int count = 2 * size();
  Vector gradient(count);
  Matrix fisher(count, count);
  for (int p = 0; p < count; ++p) {
    gradient(p) = data_->snapshots() * Sum(sums.gradient[p]);
    for (int q = 0; q <= p; ++q) fisher(p, q) = fisher(q, p) = data_->snapshots() * Sum(sums.fisher[p][q]);
  }
  std::array<Geometry::Tangents, kMaxRefitWaves> tangents;
  std::array<double, kMaxRefitWaves> scatters = {};
  for (int wave = 0; wave < size(); ++wave) {
    const Vec3& direction = directions_[wave];
    const Geometry::Tangents& tangent = tangents[wave] = geometry.TangentsAt(direction);
    scatters[wave] = geometry.Scatter(tangent.first, tangent.first);
    // Edge-on, the response stops changing with the angle, and the sphere's own curvature limits the step.
    for (int axis = 0; axis < 2; ++axis) {
      const Vec3& along = axis == 0 ? tangent.first : tangent.second;
      const double slope = std::sqrt(geometry.Scatter(along, along));
      const int p = 2 * wave + axis;
      fisher(p, p) += 1e-3 * fisher(p, p) + 1e-6;
      if (slope > 0)
        fisher(p, p) += std::abs(gradient(p)) * std::sqrt(geometry.Scatter(direction, direction)) / slope;
    }
  }
  const Eigen::LLT<Matrix> factor(fisher);
  const Vector step = factor.solve(gradient);
  if (factor.info() != Eigen::Success || !step.allFinite()) return 0;
  const double wavenumber = 2 * std::numbers::pi * data_->cells().back().cycles_per_m;
  double longest = 0;
  for (int wave = 0; wave < size(); ++wave) {
    const Vector column = factor.solve(Vector::Unit(count, 2 * wave));
    path_stds_m_[wave] = std::sqrt(std::abs(column(2 * wave)) * scatters[wave]);
    Vec3 move = step(2 * wave) * tangents[wave].first + step(2 * wave + 1) * tangents[wave].second;
    const double path_m = std::sqrt(geometry.Scatter(move, move));
    longest = std::max(longest, path_m / (path_stds_m_[wave] + 1e-300));
    move =
        std::min({1.0, kLongestStepRad / (wavenumber * path_m + 1e-300), 0.3 / (Norm(move) + 1e-300)}) * move;
    directions_[wave] = response_->Step(directions_[wave], move);
  }
  return longest;
}

double CovarianceModel::Pass(bool with_directions) {
  RefitSums sums = {};
  cost_ = 0;
  removal_costs_.fill(0);
  ForEachCell(with_directions, [&](int index) {
    RefitCell& cell = cells_[index];
    const CellBalances balances =
        BalanceCell(cell, index % kLanes, waves_, with_directions, sums, workspace_->data());
    cost_ += data_->snapshots() * balances.cost;
    cell.noise = std::max(kRefitFloor, cell.noise * Ratio(balances.noise.observed, balances.noise.expected));
    for (int wave = 0; wave < size(); ++wave) {
      removal_costs_[wave] += data_->snapshots() * balances.removal_cost[wave];
      cell.gains[wave] =
          std::clamp(cell.gains[wave] * Ratio(balances.gains[wave].observed, balances.gains[wave].expected),
                     kLeastPower, 10.0F);
    }
  });
  // The gains have just taken up each wave's overall scale, so the envelopes change in shape only.
  for (int wave = 0; wave < size(); ++wave) {
    float sum = 0;
    for (int frame = 0; frame < data_->frames(); ++frame) {
      const auto at = [&](const Lane* lanes) { return lanes[frame / kLanes].band[frame % kLanes]; };
      float& envelope = waves_.envelopes[wave][frame / kLanes].band[frame % kLanes];
      sum += envelope = std::max(1e-4F, envelope * Ratio(at(sums.observed[wave]), at(sums.expected[wave])));
    }
    for (int frame = 0; frame < data_->frames(); ++frame) {
      waves_.envelopes[wave][frame / kLanes].band[frame % kLanes] *=
          static_cast<float>(data_->frames()) / sum;
    }
  }
  return with_directions && size() > 0 ? StepDirections(sums) : 0;
}

void CovarianceModel::Fit(int most_rounds) {
  double previous = std::numeric_limits<double>::max();
  for (int round = 0; round < most_rounds; ++round) {
    for (int pass = 0; pass < kPowerPasses; ++pass) Pass(false);
    const double step = Pass(true);
    if (step < kSettledStep && previous - cost_ < kSettledGain) return;
    previous = cost_;
  }
}

CovarianceModel::Survey CovarianceModel::Inspect(std::span<const Vec3> grid, std::span<float> gains) {
  std::fill(gains.begin(), gains.end(), 0.0F);
  Survey survey;
  ForEachCell(false, [&](int cell) {
    const int lane = cell % kLanes;
    survey.mismatch += SurveyCell(cells_[cell], lane, waves_, workspace_->data());
    if (lane + 1 < kLanes && cell + 1 < num_cells_) return;
    ScanCells(*response_, data_->CyclesPerM(cell - lane), lane + 1, data_->frames(), grid, gains.data(),
              workspace_->data());
  });
  const double sensors = waves_.sensors;
  survey.mismatch =
      survey.mismatch / (num_cells_ * sensors) - sensors / (data_->snapshots() * data_->frames());
  const auto best = std::max_element(gains.begin(), gains.end());
  survey.best_direction = grid[best - gains.begin()];
  survey.best_gain = data_->snapshots() * *best;
  return survey;
}

}  // namespace pelorus
