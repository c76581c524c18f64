#include "core/doa/report/source_report.h"

#include <algorithm>

namespace pelorus {
namespace {

constexpr double kMaxStdDeg = 90;
constexpr float kPowerClaim = 0.2F;
constexpr float kSteeringClaim = 0.5F;
constexpr double kScatterFactor = 0.035;
constexpr double kBiasFactor = 0.09;

// Two errors add: the scatter of the components, which averages away, and the pull of echoes and other
// sources, which does not and grows with the misfit. The factors are fitted to simulated scenes.
double WaveStdDeg(const Plan& plan, const MatchLikelihood& field, const Wave& wave) {
  const double scatter = kScatterFactor * wave.misfit / ((field.num_usable() - 1) * wave.claim);
  const double bias = kBiasFactor * wave.misfit * wave.misfit;
  const double variance_m2 = (scatter + bias) / wave.steepness;
  const double lag_deg = Degrees(Norm(wave.velocity)) * plan.interval_s / 2;
  const double still_deg = AngularStdDeg(field.geometry(), wave.direction,
                                         std::isfinite(variance_m2) ? std::sqrt(variance_m2) : 1e9);
  return std::min(kMaxStdDeg, std::hypot(still_deg, lag_deg));
}

}  // namespace

void SetDirection(const Plan& plan, const Vec3& direction, Source& source) {
  source.direction = direction;
  source.azimuth_deg = AzimuthDeg(direction);
  source.elevation_deg =
      plan.ambiguity == Ambiguity::kCone ? std::nullopt : std::optional(ElevationDeg(direction));
}

double AngularStdDeg(const Geometry& geometry, const Vec3& direction, double path_std_m) {
  const Geometry::Tangents tangents = geometry.TangentsAt(direction);
  double variance = 0;
  for (const Vec3& tangent : {tangents.first, tangents.second}) {
    if (Norm(tangent) == 0) continue;
    // A turn by x changes the paths by slope x + bend x^2 / 2. Edge-on, only the second term is left.
    const double slope_m = std::sqrt(geometry.Scatter(tangent, tangent));
    const double bend_m = std::sqrt(geometry.Scatter(direction, direction));
    const double angle =
        2 * path_std_m / (slope_m + std::sqrt(slope_m * slope_m + 2 * bend_m * path_std_m) + 1e-300);
    variance += angle * angle;
  }
  return std::min(kMaxStdDeg, Degrees(std::sqrt(variance)));
}

void AppendSteering(const Plan& plan, const BandFit& fit, int band, int component, Steering& steering) {
  const int sensors = plan.num_sensors();
  const int lane = band % kLanes;
  for (int set = 0; set < kSets; ++set) {
    const Lane* factor = &fit.factors[2 * (set * fit.rank + component) * sensors];
    float square_norm = 0;
    for (int i = 0; i < sensors; ++i) square_norm += std::norm(GetComplex(factor, i, lane));
    if (!(square_norm > 1e-20F)) continue;
    const std::complex<float> first = GetComplex(factor, 0, lane);
    const float magnitude = std::sqrt(std::norm(first));
    const std::complex<float> turn =
        (magnitude > 0 ? std::conj(first) / magnitude : 1.0F) / std::sqrt(square_norm);
    steering.frequencies_hz.push_back(plan.FrequencyHz(band, set));
    steering.vectors.emplace_back(magnitude / std::sqrt(square_norm), 0);
    for (int i = 1; i < sensors; ++i) steering.vectors.push_back(turn * GetComplex(factor, i, lane));
  }
}

SourceReporter::SourceReporter(const Plan& plan, const MatchLikelihood& field)
    : plan_(plan),
      field_(field),
      parts_(static_cast<std::size_t>(kMaxSources) * plan.num_bands),
      best_claim_(static_cast<std::size_t>(field.batches()) * field.rank()),
      owner_(best_claim_.size()) {}

void SourceReporter::Begin(std::span<const Finding> findings) {
  findings_ = findings;
  std::fill_n(parts_.begin(), findings.size() * plan_.num_bands, BandPart{});
  ballots_ = 0;
}

void SourceReporter::Gather(Mixture& mixture, int back, std::span<const BandFit* const> fits) {
  ++ballots_;
  if (findings_.empty() || mixture.ballot(back).total_weight == 0) return;
  std::fill(best_claim_.begin(), best_claim_.end(), Lane{});
  for (int wave = 0; wave < std::ssize(mixture.waves()); ++wave) {
    const Lane* claims = mixture.Claims(wave, back);
    for (std::size_t i = 0; i < best_claim_.size(); ++i) {
      for (int lane = 0; lane < kLanes; ++lane) {
        const bool better = claims[i].band[lane] > best_claim_[i].band[lane];
        owner_[i].band[lane] = better ? static_cast<float>(wave) : owner_[i].band[lane];
        best_claim_[i].band[lane] = better ? claims[i].band[lane] : best_claim_[i].band[lane];
      }
    }
  }
  int finding_of[kMaxWaves];
  std::fill_n(finding_of, kMaxWaves, -1);
  for (int i = 0; i < std::ssize(findings_); ++i) finding_of[findings_[i].wave] = i;
  for (int band = 0; band < plan_.num_bands; ++band) {
    const int batch = band / kLanes;
    const int lane = band % kLanes;
    for (int r = 0; mixture.ballot(back).cast[batch] != 0 && r < field_.rank(); ++r) {
      const float claim = best_claim_[batch * field_.rank() + r].band[lane];
      const int finding = finding_of[static_cast<int>(owner_[batch * field_.rank() + r].band[lane])];
      if (finding < 0 || claim < kPowerClaim || mixture.ballot(back).weights[batch][r].band[lane] == 0)
        continue;
      const ComponentFigures& figures = fits[batch]->figures[r];
      BandPart& part = parts_[static_cast<std::size_t>(finding) * plan_.num_bands + band];
      float power = 0;
      for (int set = 0; set < kSets; ++set) {
        part.power[set] += figures.set_power[set].band[lane];
        power += figures.set_power[set].band[lane];
      }
      if (claim > kSteeringClaim && claim * power > part.best_score) {
        part.best_score = claim * power;
        part.best_fit = fits[batch];
        part.best_component = r;
      }
    }
  }
}

void SourceReporter::Report(const Mixture& mixture, int index, Source& source) const {
  const Finding& finding = findings_[index];
  const Wave& wave = mixture.waves()[finding.wave];
  source.id = finding.id;
  source.active = finding.active;
  source.confidence = finding.confidence;
  SetDirection(plan_, wave.direction, source);
  source.std_deg = WaveStdDeg(plan_, field_, wave);

  const std::span<const BandPart> parts(&parts_[static_cast<std::size_t>(index) * plan_.num_bands],
                                        plan_.num_bands);
  const auto bin_part = [&](int bin) {
    return SpectrumPart{plan_.FrequencyHz(bin / kSets, bin % kSets), plan_.bin_width_hz(),
                        parts[bin / kSets].power[bin % kSets] / ballots_};
  };
  SetPowerAndBand(kSets * plan_.num_bands, bin_part, source);
  if (std::none_of(parts.begin(), parts.end(), [](const BandPart& part) { return part.best_fit != nullptr; }))
    return;
  source.steering.frequencies_hz.clear();
  source.steering.vectors.clear();
  for (int band = 0; band < plan_.num_bands; ++band) {
    if (parts[band].best_fit != nullptr)
      AppendSteering(plan_, *parts[band].best_fit, band, parts[band].best_component, source.steering);
  }
}

}  // namespace pelorus
