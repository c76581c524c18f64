#include "core/doa/tracking/match_kernels.h"
#include "core/doa/array/open_air.h"

#include <algorithm>

#include "tests/core/doa/planted.h"
#include "tests/support/simd_targets.h"

namespace pelorus::test {
namespace {

constexpr int kSize = 5;
constexpr int kRank = 3;
constexpr float kShare = 0.2F;

// In each band, component 0 is a plane wave with a little noise, and the others are random.
class MatchKernels : public SimdTest {
 protected:
  MatchKernels() {
    Random random;
    Weighting weighting(kSize, 4);
    for (Lane& share : weighting.sensor_share) share = Filled(1.0F / kSize);
    for (int batch = 0; batch < matcher.batches(); ++batch) {
      BandFit fit(kSize, kRank);
      for (ComponentFigures& figures : fit.figures) {
        figures.energy = figures.fresh_share = figures.share = figures.purity = Filled(0.5F);
        std::ranges::fill(figures.set_power, Filled(1));
      }
      Lane band_weight = {};
      for (int band = batch * kLanes; band < std::min(plan.num_bands, (batch + 1) * kLanes); ++band) {
        const int lane = band % kLanes;
        band_weight.band[lane] = static_cast<float>(random.Uniform(0.5, 1));
        observations.cycles_per_m[batch].band[lane] =
            static_cast<float>(plan.FrequencyHz(band, 1) / plan.speed_mps);
        for (int r = 0; r < kRank; ++r) {
          density[batch * kRank + r].band[lane] = static_cast<float>(random.Uniform(0.5, 2));
          Vector& vector = components.emplace_back(random.Gaussian(kSize));
          const Vector wave = Response(band, source);
          for (int i = 0; r == 0 && i < kSize; ++i) vector[i] = wave[i] + 0.1 * vector[i];
          // Each bin's column has a scale and a phase of its own.
          for (int set = 0; set < kSets; ++set) {
            Vector scaled = vector;
            const Complex scale = random.Gaussian(1)[0];
            for (Complex& value : scaled) value *= scale;
            SetVector(fit.factors.data(), (set * kRank + r) * kSize, lane, scaled);
          }
        }
      }
      observations.cast[batch] = 1;
      PrepareComponents(matcher, fit, weighting, band_weight, batch, observations);
    }
  }

  [[nodiscard]] Vector Response(int band, const Vec3& direction) const {
    Vector response;
    for (const Vec3& sensor : geometry.sensors()) {
      response.push_back(
          std::polar(1.0, plan.Wavenumber(plan.FrequencyHz(band, 1)) * Dot(sensor, direction)));
    }
    return response;
  }

  // As MatchLikelihood defines it, from the component itself and not from its prepared form.
  [[nodiscard]] double Likelihood(int band, int r, const Vec3& direction) const {
    const auto inner = [&](const Vector& a, const Vector& b) {
      Complex sum = 0;
      for (int i = 0; i < kSize * kSize; ++i) {
        sum += std::conj(a[i / kSize]) * double{matcher.bands(band / kLanes).metric[i].band[band % kLanes]} *
               b[i % kSize];
      }
      return sum;
    };
    const Vector wave = Response(band, direction);
    const Vector& component = components[band * kRank + r];
    const double match =
        std::norm(inner(wave, component)) / (inner(wave, wave) * inner(component, component)).real();
    const MatchLikelihood::Bands& bands = matcher.bands(band / kLanes);
    return std::pow(1 - bands.sharpness.band[band % kLanes] * match, -bands.exponent.band[band % kLanes]) /
           std::exp2(bands.log2_normalizer.band[band % kLanes]);
  }

  static double At(const Lanes& table, int band, int r) {
    return table[band / kLanes * kRank + r].band[band % kLanes];
  }

  [[nodiscard]] double Gain(const Vec3& direction) const {
    double gain = 0;
    for (int band = 0; band < plan.num_bands; ++band) {
      for (int r = 0; r < kRank; ++r) {
        gain += observations.weights[band / kLanes][r].band[band % kLanes] *
                std::log(kShare * Likelihood(band, r, direction) / At(density, band, r) + 1 - kShare);
      }
    }
    return gain;
  }

  [[nodiscard]] Probe ProbeAt(const Vec3& direction) {
    const Geometry::Tangents tangents = geometry.TangentsAt(direction);
    moves = {tangents.first, tangents.second};
    return {.place = direction, .moves = moves, .share = kShare};
  }

  const Plan plan = PlanFor(kSize, kRank);
  const Geometry geometry{plan.sensors, std::nullopt};
  const OpenAir open_air{geometry};
  const MatchLikelihood matcher{plan, open_air};
  const Vec3 source = DirectionFromAngles(70, 20);
  const Vec3 nearby = DirectionFromAngles(78, 14);
  Observations observations{matcher};
  std::vector<Place> moves;
  std::vector<Vector> components;  // [band][component]
  Lanes density = Lanes(static_cast<std::size_t>(matcher.batches()) * kRank, Filled(1));
  Lanes likelihood = density;
};
PELORUS_ON_EVERY_TARGET(MatchKernels);

TEST_P(MatchKernels, AppraiseGivesTheLikelihoodsAndTheirGain) {
  const Tally tally = Appraise(matcher, observations, ProbeAt(nearby), density.data(), likelihood.data());
  ASSERT_GT(Gain(nearby), 1);
  EXPECT_NEAR(tally.gain / Gain(nearby), 1, 2e-3);
  for (int band = 0; band < plan.num_bands; ++band) {
    for (int r = 0; r < kRank; ++r)
      EXPECT_NEAR(At(likelihood, band, r) / Likelihood(band, r, nearby), 1, 5e-3);
  }
}

TEST_P(MatchKernels, TheGradientIsThatOfTheGain) {
  constexpr double kStep = 1e-5;
  const Tally tally = Appraise(matcher, observations, ProbeAt(nearby), density.data(), likelihood.data());
  const auto [first, second] = geometry.TangentsAt(nearby);
  for (const int axis : {0, 1}) {
    const Vec3 step = kStep * (axis == 0 ? first : second);
    EXPECT_NEAR(tally.gradient[axis] / ((Gain(nearby + step) - Gain(nearby - step)) / (2 * kStep)), 1, 5e-3);
  }
}

TEST_P(MatchKernels, ScanAddsTheGainOfEachDirection) {
  const std::vector<Place> grid = {nearby, source, DirectionFromAngles(250, -40)};
  std::vector<float> gains(grid.size(), 7);
  Scan(matcher, observations, grid, kShare, density.data(), 0.5F, gains.data());
  for (std::size_t i = 0; i < grid.size(); ++i)
    EXPECT_NEAR(gains[i], 7 + 0.5 * Gain(grid[i].direction), 1e-3 * Gain(source));
  EXPECT_EQ(std::ranges::max_element(gains) - gains.begin(), 1);
}

TEST_P(MatchKernels, AStrayComponentIsDiffuseOrAnEchoFromAnywhere) {
  const std::vector<Place> grid = {nearby, DirectionFromAngles(250, -40)};
  for (int batch = 0; batch < matcher.batches(); ++batch)
    MeasureStray(matcher, BatchOf(matcher, observations, batch), grid, 0.4F, observations.stray[batch]);
  for (int band = 0; band < plan.num_bands; ++band) {
    for (int r = 0; r < kRank; ++r) {
      const double expected =
          0.6 + 0.2 * (Likelihood(band, r, grid[0].direction) + Likelihood(band, r, grid[1].direction));
      EXPECT_NEAR(observations.stray[band / kLanes][r].band[band % kLanes] / expected, 1, 5e-3);
    }
  }
}

TEST_P(MatchKernels, MixRivalsAveragesByTheOdds) {
  std::fill_n(observations.stray[0], density.size(), Filled(1));
  Appraise(matcher, observations, ProbeAt(source), density.data(), likelihood.data());
  const Rival rivals[] = {{likelihood.data(), 0.5F}, {density.data(), 2}};
  Lanes mixed(density.size());
  MixRivals(matcher, observations, rivals, mixed.data());
  for (int band = 0; band < plan.num_bands; ++band) {
    for (int r = 0; r < kRank; ++r) {
      EXPECT_NEAR(At(mixed, band, r) * 3.5 / (1 + 0.5 * At(likelihood, band, r) + 2 * At(density, band, r)),
                  1, 1e-5);
    }
  }
}

}  // namespace
}  // namespace pelorus::test
