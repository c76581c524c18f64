#include "core/doa/refit/refit_kernels.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/doa/refit/refit_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/doa/simd/lane_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pelorus::HWY_NAMESPACE {

constexpr float kNatsPerBit = std::numbers::ln2_v<float>;

// In the workspace, after the caller's responses: the sums of R^-1 and of R^-1 C R^-1, one cell a lane.
HWY_INLINE Lane* Surveyed(Lane* workspace, int size) { return workspace + 6 * kMaxRefitWaves * size; }

// The model of one cell, for the frames of one vector at a time. RefitWorkspaceLanes must cover it.
class CellModel {
 public:
  CellModel(const RefitCell& cell, int cell_lane, const RefitWaves& waves, Lane* workspace)
      : cell_(cell),
        waves_(waves),
        size_(waves.sensors),
        responses_(StripOf(Surveyed(workspace, size_) + 4 * size_ * size_, 0)),
        slopes_(responses_ + 2 * kMaxRefitWaves * size_),
        filters_(slopes_ + 4 * kMaxRefitWaves * size_),
        filtered_(filters_ + 2 * kMaxRefitWaves * size_),
        column_(filtered_ + 2 * kMaxRefitWaves * size_),
        inverse_(column_ + 2 * size_),
        product_(inverse_ + 2 * size_ * size_),
        spare_(product_ + 2 * size_ * size_),
        covariance_(spare_) {
    for (int k = 0; k < waves.count; ++k) {
      const Lane* given = workspace + 6 * k * size_;
      for (int i = 0; i < 2 * size_; ++i) responses_.Set(2 * k * size_ + i, Splat(given[i].band[cell_lane]));
      for (int i = 0; i < 4 * size_; ++i)
        slopes_.Set(4 * k * size_ + i, Splat(given[2 * size_ + i].band[cell_lane]));
    }
  }

  // Builds and inverts R, and returns log det R.
  Real Select(int group, int lane) {
    group_ = group;
    lane_ = lane;
    valid_ = StripOf(cell_.valid, lane)[group];
    covariance_ = StripOf(cell_.covariances, lane) + 2 * group * size_ * size_;
    for (int k = 0; k < waves_.count; ++k) powers_[k] = Splat(cell_.gains[k]) * Envelope(k);
    for (int i = 0; i < size_; ++i) {
      for (int j = i; j < size_; ++j) {
        Complex entry{Splat(i == j ? cell_.noise : 0), Zero()};
        for (int k = 0; k < waves_.count; ++k) {
          entry = PlusInner(entry, Response(k).At(j), Scale(Response(k).At(i), powers_[k]));
        }
        inverse_.Set(j * size_ + i, Conj(entry));
        inverse_.Set(i * size_ + j, entry);
      }
    }
    const Real log2_determinant = InvertHermitian(inverse_, size_, Splat(1e-3F * cell_.noise));
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j < size_; ++j) {
        product_.Set(i * size_ + j, Inner(covariance_ + 2 * j * size_, inverse_ + 2 * i * size_, size_));
      }
    }
    return Splat(kNatsPerBit) * log2_determinant;
  }

  void AddBalances(Real log_determinant, CellBalances& balances, RefitSums& sums) const {
    Real cost = log_determinant;
    Real trace = Zero();
    for (int i = 0; i < size_; ++i) {
      cost += product_.At(i * size_ + i).re;
      trace += inverse_.At(i * size_ + i).re;
    }
    balances.cost += Total(valid_ * cost);
    balances.noise.observed += Total(valid_ * Inner(inverse_, product_, size_ * size_).re);
    balances.noise.expected += Total(valid_ * trace);
    for (int k = 0; k < waves_.count; ++k) {
      Apply(inverse_, Response(k), size_, Filter(k));
      Apply(covariance_, Filter(k), size_, filtered_ + 2 * k * size_);
      const Real observed = valid_ * hn::Max(Inner(Filter(k), filtered_ + 2 * k * size_, size_).re, Zero());
      const Real expected = valid_ * hn::Max(Inner(Response(k), Filter(k), size_).re, Zero());
      balances.gains[k].observed += Total(observed * Envelope(k));
      balances.gains[k].expected += Total(expected * Envelope(k));
      Add(sums.observed[k][group_], observed * Splat(cell_.gains[k]));
      Add(sums.expected[k][group_], expected * Splat(cell_.gains[k]));
      const Real rest = hn::Max(Splat(1) - powers_[k] * expected, Splat(1e-4F));
      balances.removal_cost[k] += Total(Splat(kNatsPerBit) * Log2(rest) + powers_[k] * observed / rest);
    }
  }

  // After AddBalances.
  void AddDirections(RefitSums& sums) const {
    const int count = waves_.count;
    Complex slope_filter[2 * kMaxRefitWaves][kMaxRefitWaves];
    Complex response_filter[kMaxRefitWaves];
    for (int p = 0; p < 2 * count; ++p) {
      const int k = p / 2;
      const Real weight = Splat(2) * valid_ * powers_[k];
      for (int l = 0; l < count; ++l) slope_filter[p][l] = Inner(Slope(p), Filter(l), size_);
      for (int l = 0; p % 2 == 0 && l <= k; ++l) response_filter[l] = Inner(Response(k), Filter(l), size_);
      Apply(inverse_, Slope(p), size_, column_);
      Add(sums.gradient[p],
          weight * (Inner(column_, filtered_ + 2 * k * size_, size_).re - slope_filter[p][k].re));
      for (int q = 0; q <= p; ++q) {
        const Complex entry = PlusProduct(Times(slope_filter[p][q / 2], slope_filter[q][k]),
                                          Inner(Slope(q), column_, size_), response_filter[q / 2]);
        Add(sums.fisher[p][q], weight * powers_[q / 2] * entry.re);
      }
    }
  }

  // Adds the frames' R^-1, R^-1 C R^-1 and R^-1 C to three matrices in spare(), the same in every lane.
  void AddSurvey() const {
    const int area = size_ * size_;
    const auto add = [&](int index, Complex value) {
      const Complex sum = spare_.At(index);
      spare_.Set(index,
                 Complex{sum.re + Splat(Total(valid_ * value.re)), sum.im + Splat(Total(valid_ * value.im))});
    };
    for (int i = 0; i < size_; ++i) {
      for (int j = 0; j < size_; ++j) {
        add(i * size_ + j, inverse_.At(i * size_ + j));
        add(area + i * size_ + j, Inner(inverse_ + 2 * j * size_, product_ + 2 * i * size_, size_));
        add(2 * area + i * size_ + j, product_.At(i * size_ + j));
      }
    }
  }

  [[nodiscard]] Strip spare() const { return spare_; }

 private:
  [[nodiscard]] ConstStrip Response(int k) const { return responses_ + 2 * k * size_; }
  [[nodiscard]] ConstStrip Slope(int p) const { return slopes_ + 2 * p * size_; }
  [[nodiscard]] Strip Filter(int k) const { return filters_ + 2 * k * size_; }
  [[nodiscard]] Real Envelope(int k) const { return StripOf(waves_.envelopes[k], lane_)[group_]; }
  void Add(Lane& sum, Real value) const { StripOf(&sum, lane_).Set(0, StripOf(&sum, lane_)[0] + value); }

  const RefitCell& cell_;
  const RefitWaves& waves_;
  int size_;
  int group_ = 0;
  int lane_ = 0;
  Strip responses_;  // a
  Strip slopes_;     // Its derivatives.
  Strip filters_;    // R^-1 a
  Strip filtered_;   // C R^-1 a
  Strip column_;
  Strip inverse_;  // R^-1
  Strip product_;  // R^-1 C
  Strip spare_;
  ConstStrip covariance_;
  Real valid_ = Zero();
  Real powers_[kMaxRefitWaves];
};

CellBalances BalanceCell(const RefitCell& cell, int cell_lane, const RefitWaves& waves, bool with_directions,
                         RefitSums& sums, Lane* workspace) {
  CellModel model(cell, cell_lane, waves, workspace);
  CellBalances balances;
  for (int group = 0; group < cell.groups; ++group) {
    for (int lane = 0; lane < kLanes; lane += kWidth) {
      model.AddBalances(model.Select(group, lane), balances, sums);
      if (with_directions) model.AddDirections(sums);
    }
  }
  return balances;
}

float SurveyCell(const RefitCell& cell, int cell_lane, const RefitWaves& waves, Lane* workspace) {
  CellModel model(cell, cell_lane, waves, workspace);
  const int size = waves.sensors;
  const Strip expected = model.spare();
  const Strip product = expected + 4 * size * size;
  for (int i = 0; i < 6 * size * size; ++i) expected.Set(i, Zero());
  float frames = 0;
  for (int group = 0; group < cell.groups; ++group) {
    for (int lane = 0; lane < kLanes; lane += kWidth) {
      model.Select(group, lane);
      model.AddSurvey();
      frames += Total(StripOf(cell.valid, lane)[group]);
    }
  }
  for (int i = 0; i < 4 * size * size; ++i)
    Surveyed(workspace, size)[i].band[cell_lane] = hn::GetLane(expected[i]);
  for (int i = 0; i < size; ++i) product.Set(2 * (i * size + i), product[2 * (i * size + i)] - Splat(frames));
  Real mismatch = Zero();
  for (int i = 0; i < size; ++i) {
    for (int j = 0; j < size; ++j) mismatch += Times(product.At(i * size + j), product.At(j * size + i)).re;
  }
  return std::abs(hn::GetLane(mismatch)) / (frames * frames);
}

void ScanCells(const ArrayResponse& response, const Lane& cycles_per_m, int count, int frames,
               std::span<const Vec3> grid, float* gains, Lane* workspace) {
  const int size = response.size();
  Lane vector[2 * kMaxSensors];
  Lane column[2 * kMaxSensors];
  for (const Vec3& direction : grid) {
    response.Evaluate(direction, cycles_per_m, vector);
    for (int lane = 0; lane < count; lane += kWidth) {
      const auto form = [&](int matrix) {
        Apply(StripOf(Surveyed(workspace, size), lane) + 2 * matrix * size * size, StripOf(vector, lane),
              size, StripOf(column, lane));
        return Inner(StripOf(vector, lane), StripOf(column, lane), size).re;
      };
      const Real ratio = hn::Max(form(1) * Reciprocal(form(0)), Splat(1));
      const Real gain = ratio - Splat(1) - Splat(kNatsPerBit) * Log2(ratio);
      *gains += static_cast<float>(frames) * Total(hn::IfThenElseZero(hn::FirstN(Tag(), count - lane), gain));
    }
    ++gains;
  }
}

}  // namespace pelorus::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pelorus {

HWY_EXPORT(BalanceCell);
HWY_EXPORT(SurveyCell);
HWY_EXPORT(ScanCells);

CellBalances BalanceCell(const RefitCell& cell, int cell_lane, const RefitWaves& waves, bool with_directions,
                         RefitSums& sums, Lane* workspace) {
  return HWY_DYNAMIC_DISPATCH(BalanceCell)(cell, cell_lane, waves, with_directions, sums, workspace);
}

float SurveyCell(const RefitCell& cell, int cell_lane, const RefitWaves& waves, Lane* workspace) {
  return HWY_DYNAMIC_DISPATCH(SurveyCell)(cell, cell_lane, waves, workspace);
}

void ScanCells(const ArrayResponse& response, const Lane& cycles_per_m, int count, int frames,
               std::span<const Vec3> grid, float* gains, Lane* workspace) {
  HWY_DYNAMIC_DISPATCH(ScanCells)(response, cycles_per_m, count, frames, grid, gains, workspace);
}

}  // namespace pelorus
#endif
