#include "core/doa/diagnostics/pair_phases.h"

#include <algorithm>
#include <numeric>

namespace pelorus {
namespace {

constexpr float kKept = 0.85F;  // Of the evidence, from one ballot to the next.
constexpr double kStepRad = 0.3;
constexpr double kGridStepRad = 0.7;
constexpr double kReachApertures = 1.5;  // The true array may be larger than the one described.
constexpr std::size_t kShortlisted = 64;
constexpr int kClimbSteps = 5;
constexpr int kRanges = 8;
constexpr double kRangeStep = 0.25;  // Of the aperture over the range.

Geometry MappedPart(const Geometry& whole) {
  if (whole.size() <= kMaxMappedSensors) return whole;
  const std::vector<Vec3> part(whole.sensors().begin(), whole.sensors().begin() + kMaxMappedSensors);
  const bool apart =
      std::ranges::any_of(part, [&](const Vec3& sensor) { return Norm(sensor - part[0]) > 1e-6; });
  return apart ? Geometry(part, std::nullopt) : whole;
}

}  // namespace

Wiring::Wiring() { std::iota(place.begin(), place.end(), 0); }

PairPhases::PairPhases(const Plan& plan, const MatchLikelihood& field)
    : plan_(plan),
      field_(field),
      sensors_(std::min(field.sensors(), kMaxMappedSensors)),
      geometry_(MappedPart(field.geometry())),
      products_(field.batches(), sensors_ * (sensors_ - 1)),
      weights_(field.batches()),
      cycles_per_m_(field.batches()),
      grid_(geometry_.SearchGrid(field.top_wavenumber(), kGridStepRad)),
      ranking_(grid_.size()),
      shortlist_(std::min(kShortlisted, grid_.size())),
      step_m_(std::max(kStepRad / field.top_wavenumber(),
                       kReachApertures * geometry_.aperture_m() / kMaxPairPhaseReach)),
      reach_(static_cast<int>(kReachApertures * geometry_.aperture_m() / step_m_) + 2) {
  for (int first = 0; first < sensors_; ++first) {
    for (int second = first + 1; second < sensors_; ++second) pairs_.push_back({first, second});
  }
  correlations_.resize(pairs_.size() * (2 * reach_ + 1));
}

void PairPhases::Clear() {
  std::fill_n(products_[0], field_.batches() * products_.columns(), Lane{});
  std::fill(weights_.begin(), weights_.end(), Lane{});
}

bool PairPhases::IsUsable(const Pair& pair) const {
  return field_.usable()[pair.first] && field_.usable()[pair.second];
}

void PairPhases::Add(const Observations& ballot, const BandSolver& solver) {
  if (ballot.total_weight == 0) return;
  float peak_level = 1e-35F;
  for (int band = 0; band < plan_.num_bands; ++band)
    peak_level = std::max(peak_level, solver.weighting(band / kLanes).mean_level.band[band % kLanes]);
  for (int batch = 0; batch < field_.batches(); ++batch) {
    const auto fade = [](Lane& lane) {
      // The offset flushes what has faded away to zero, before it becomes a slow subnormal number.
      for (float& value : lane.band) value = (kKept * value + 1e-12F) - 1e-12F;
    };
    fade(weights_[batch]);
    std::for_each_n(products_[batch], products_.columns(), fade);
    if (ballot.cast[batch] == 0) continue;
    cycles_per_m_[batch] = ballot.cycles_per_m[batch];
    const BandFit& fit = solver.fit(batch);
    for (int r = 0; r < fit.rank; ++r) {
      // A band's dominant component counts most: those that fit its noise have phases of no meaning.
      Lane weight = ballot.weights[batch][r];
      for (int lane = 0; lane < kLanes; ++lane) weight.band[lane] *= fit.figures[r].share.band[lane];
      // Where all bands have one wavelength, the strongest is the best witness and the rest add nothing.
      for (int lane = 0; plan_.narrowband() && lane < kLanes; ++lane)
        weight.band[lane] *= solver.weighting(batch).mean_level.band[lane] / peak_level;
      const Lane* factor = &fit.factors[2 * (fit.rank + r) * field_.sensors()];
      Lane re[kMaxMappedSensors];
      Lane im[kMaxMappedSensors];
      for (int i = 0; i < sensors_; ++i) {
        for (int lane = 0; lane < kLanes; ++lane) {
          const float x = factor[2 * i].band[lane];
          const float y = factor[2 * i + 1].band[lane];
          const float scale = std::sqrt(weight.band[lane] / (x * x + y * y + 1e-20F));
          re[i].band[lane] = scale * x;
          im[i].band[lane] = scale * y;
        }
      }
      for (int lane = 0; lane < kLanes; ++lane) weights_[batch].band[lane] += weight.band[lane];
      Lane* product = products_[batch];
      for (const auto [a, b] : pairs_) {
        for (int lane = 0; lane < kLanes; ++lane) {
          product[0].band[lane] += re[a].band[lane] * re[b].band[lane] + im[a].band[lane] * im[b].band[lane];
          product[1].band[lane] += im[a].band[lane] * re[b].band[lane] - re[a].band[lane] * im[b].band[lane];
        }
        product += 2;
      }
    }
  }
}

double PairPhases::RelativeBandwidth() const {
  double moments[3] = {1e-300, 1e-300, 0};
  for (int band = 0; band < plan_.num_bands; ++band) {
    const double weight = weights_[band / kLanes].band[band % kLanes];
    const double frequency_hz = plan_.FrequencyHz(band, 1);
    moments[0] += weight;
    moments[1] += weight * frequency_hz;
    moments[2] += weight * frequency_hz * frequency_hz;
  }
  return std::sqrt(std::max(0.0, moments[2] / moments[1] * moments[0] / moments[1] - 1));
}

double PairPhases::Correlate() {
  double total = 0;
  for (const Lane& weight : weights_) total = std::accumulate(weight.band, weight.band + kLanes, total);
  total *= static_cast<double>(
      std::count_if(pairs_.begin(), pairs_.end(), [&](const Pair& pair) { return IsUsable(pair); }));
  std::fill(correlations_.begin(), correlations_.end(), 0.0F);
  if (!(total > 1e-9)) return 0;
  const int width = 2 * reach_ + 1;
  for (int batch = 0; batch < field_.batches(); ++batch) {
    // exp(j k d) / total for each band's wavenumber k, turned on from one path difference d to the next.
    Lane wave[2] = {};
    Lane turn[2];
    for (int lane = 0; lane < kLanes; ++lane) {
      wave[0].band[lane] = static_cast<float>(1 / total);
      SetComplex(turn, 0, lane,
                 std::polar(1.0F, static_cast<float>(2 * std::numbers::pi * step_m_) *
                                      cycles_per_m_[batch].band[lane]));
    }
    for (int step = 0; step <= reach_; ++step) {
      for (int pair = 0; pair < std::ssize(pairs_); ++pair) {
        const Lane* product = products_[batch] + 2 * pair;
        float even = 0;
        float odd = 0;
        for (int lane = 0; lane < kLanes; ++lane) {
          even += product[0].band[lane] * wave[0].band[lane];
          odd += product[1].band[lane] * wave[1].band[lane];
        }
        correlations_[pair * width + reach_ + step] += even + odd;
        if (step > 0) correlations_[pair * width + reach_ - step] += even - odd;
      }
      for (int lane = 0; lane < kLanes; ++lane)
        SetComplex(wave, 0, lane, GetComplex(wave, 0, lane) * GetComplex(turn, 0, lane));
    }
  }
  double bound = 0;
  for (int pair = 0; pair < std::ssize(pairs_); ++pair) {
    const auto row = correlations_.begin() + static_cast<std::ptrdiff_t>(pair) * width;
    if (!IsUsable(pairs_[pair])) std::fill_n(row, width, 0.0F);
    const auto [least, most] = std::minmax_element(row, row + width);
    bound += std::max(-*least, *most);
  }
  return bound;
}

double PairPhases::ScoreAt(const Wiring& wiring, const Place& place) const {
  float steps[kMaxMappedSensors];
  const double nearness = place.inverse_range_per_m;
  for (int i = 0; i < sensors_; ++i) {
    const Vec3& sensor = geometry_.sensors()[wiring.place[i]];
    const double lead_m = nearness == 0 ? Dot(sensor, place.direction)
                                        : (1 - Norm(place.direction - nearness * sensor)) / nearness;
    steps[i] = static_cast<float>(lead_m / step_m_);
  }
  float score = 0;
  const float* row = correlations_.data();
  for (const auto [first, second] : pairs_) {
    const float at = static_cast<float>(reach_) + steps[first] - steps[second];
    const int below = static_cast<int>(at);
    const float value = row[below] + (at - static_cast<float>(below)) * (row[below + 1] - row[below]);
    score += first == wiring.inverted || second == wiring.inverted ? -value : value;
    row += 2 * reach_ + 1;
  }
  return score;
}

double PairPhases::Climb(const Wiring& wiring, std::span<const Vec3> starts,
                         double inverse_range_per_m) const {
  Place best;
  double best_score = -2;
  const auto consider = [&](const Place& place) {
    const double score = ScoreAt(wiring, place);
    if (score <= best_score) return;
    best_score = score;
    best = place;
  };
  for (const Vec3& direction : starts) consider({direction, inverse_range_per_m});
  double stride = std::min(0.5, kGridStepRad / (field_.top_wavenumber() * geometry_.spread_m()));
  double reach_per_m = kRangeStep / 2 / geometry_.aperture_m();
  for (int step = 0; step < kClimbSteps; ++step, stride *= 0.6, reach_per_m *= 0.6) {
    const Geometry::Tangents tangents = geometry_.TangentsAt(geometry_.Fold(best.direction));
    for (const Vec3& move : {stride * tangents.first, -stride * tangents.first, stride * tangents.second,
                             -stride * tangents.second}) {
      consider({Normalized(best.direction + move), best.inverse_range_per_m});
    }
    if (inverse_range_per_m == 0) continue;
    for (const double change : {reach_per_m, -reach_per_m})
      consider({best.direction, best.inverse_range_per_m + change});
  }
  return best_score;
}

double PairPhases::Score(const Wiring& wiring, std::span<const Vec3> starts) const {
  return Climb(wiring, starts, 0);
}

std::span<const Vec3> PairPhases::Shortlist(const Wiring& wiring) {
  for (int i = 0; i < std::ssize(grid_); ++i) ranking_[i] = {ScoreAt(wiring, grid_[i]), i};
  std::ranges::nth_element(ranking_, ranking_.begin() + std::ssize(shortlist_), std::greater());
  for (std::size_t i = 0; i < shortlist_.size(); ++i) shortlist_[i] = grid_[ranking_[i].second];
  return shortlist_;
}

double PairPhases::NearScore() const {
  double best = -2;
  for (int range = 1; range <= kRanges; ++range)
    best = std::max(best, Climb({}, grid_, range * kRangeStep / geometry_.aperture_m()));
  return best;
}

}  // namespace pelorus
