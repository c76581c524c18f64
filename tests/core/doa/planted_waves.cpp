#include "tests/core/doa/planted_waves.h"

#include <algorithm>

namespace pelorus::test {
namespace {

constexpr int kSize = 6;
constexpr int kRank = 2;

Plan PlanWith(const Tuning& tuning) {
  StreamConfig config = PlanFor(kSize, kRank).config;
  config.tuning = tuning;
  config.tuning.rank = kRank;
  config.tuning.band = {2000, 7000};
  return MakePlan(config);
}

}  // namespace

PlantedWaves::PlantedWaves(const Tuning& tuning)
    : plan(PlanWith(tuning)),
      response(Geometry(plan.sensors, std::nullopt)),
      matcher(plan, response),
      tracker(matcher),
      observer_(matcher) {}

Vector PlantedWaves::Component(const Vec3* source, double cycles_per_m) {
  constexpr int kEchoes = 25;
  Vector vector = random_.Gaussian(kSize);
  for (Complex& value : vector) value *= 0.1;
  Vector wave(kSize);
  for (int echo = 0; echo < (source ? 1 : kEchoes); ++echo) {
    const double elevation_deg = Degrees(std::asin(random_.Uniform(-1, 1)));
    response.At(source ? *source : DirectionFromAngles(random_.Uniform(0, 360), elevation_deg), cycles_per_m,
                wave);
    const Complex amplitude = source ? 1 : random_.Gaussian(1)[0] / std::sqrt(double{kEchoes});
    for (int i = 0; i < kSize; ++i) vector[i] += amplitude * wave[i];
  }
  return vector;
}

void PlantedWaves::Observe(const std::vector<Vec3>& sources, Mixture& mixture) {
  Observations& observations = mixture.Next();
  observations.end_s = observations.time_s = now_s_ += plan.step_s;
  observations.total_weight = 0;
  observations.total_power = power;
  Weighting weighting(kSize, 4);
  std::ranges::fill(weighting.sensor_share, Filled(1.0F / kSize));
  for (int batch = 0; batch < matcher.batches(); ++batch) {
    BandFit fit(kSize, kRank);
    for (ComponentFigures& figures : fit.figures) {
      figures.fresh_share = figures.share = Filled(0.3F);
      figures.purity = Filled(1);
      std::ranges::fill(figures.set_power, Filled(1));
    }
    Lane band_weight = {};
    for (int band = batch * kLanes; band < std::min(plan.num_bands, (batch + 1) * kLanes); ++band) {
      const int lane = band % kLanes;
      const double cycles_per_m = plan.FrequencyHz(band, 1) / plan.speed_mps;
      band_weight.band[lane] = 1;
      observations.cycles_per_m[batch].band[lane] = static_cast<float>(cycles_per_m);
      for (int r = 0; r < kRank; ++r) {
        const Vector vector =
            Component(r == 0 && !sources.empty() ? &sources[band % sources.size()] : nullptr, cycles_per_m);
        for (int set = 0; set < kSets; ++set)
          SetVector(fit.factors.data(), (set * kRank + r) * kSize, lane, vector);
        observations.powers[batch][r].band[lane] = 1.0F / static_cast<float>(kRank * plan.num_bands);
      }
    }
    observations.cast[batch] = 1;
    PrepareComponents(matcher, fit, weighting, band_weight, batch, observations);
    for (int i = 0; i < kRank * kLanes; ++i)
      observations.total_weight += observations.weights[batch][i / kLanes].band[i % kLanes];
  }
  observer_.SetStray(observations);
  mixture.Commit();
}

void PlantedWaves::Track(const std::vector<Vec3>& sources, int entries) {
  for (int entry = 0; entry < entries; ++entry) {
    Observe(sources, tracker.mixture());
    tracker.Follow();
    tracker.Renew();
  }
}

}  // namespace pelorus::test
