#include "core/doa/report/echo_fit.h"

#include <algorithm>

namespace pelorus {
namespace {

constexpr int kLeastSensors = 4;  // Fewer measure less than the fit has unknowns.
constexpr int kEchoAzimuths = 120;
constexpr double kMostEchoPower = 0.42;    // Of the source's.
constexpr double kLeastEchoNovelty = 0.3;  // 1 - its squared cosine with the source.
constexpr double kRigMisfit = 0.01;        // What a few degrees of phase error leave unexplained.
constexpr double kLeastImprovement = 3;
constexpr double kFirstStepRad = 0.1;
constexpr double kLastStepRad = 0.002;
constexpr int kMostSteps = 16;
constexpr double kMostShiftRad = 0.6;  // Of phase.

template <typename Number>
std::complex<double> Inner(const std::complex<double>* a, const std::complex<Number>* b, std::size_t size) {
  double re = 0;
  double im = 0;
  for (std::size_t i = 0; i < size; ++i) {
    re += a[i].real() * b[i].real() + a[i].imag() * b[i].imag();
    im += a[i].real() * b[i].imag() - a[i].imag() * b[i].real();
  }
  return {re, im};
}

}  // namespace

EchoFit::EchoFit(const MatchLikelihood& matcher)
    : matcher_(matcher),
      measured_(matcher.sensors()),
      wave_(matcher.sensors()),
      echoes_(matcher.plan().narrowband() ? kEchoAzimuths * wave_.size() : 0),
      overlaps_(kEchoAzimuths) {}

// From the wave in `measured_` to the vector that most bins agree on. Noisy bins at the edges count for
// little.
void EchoFit::Average(const Steering& steering) {
  const std::size_t size = measured_.size();
  for (int round = 0; round < 4; ++round) {
    std::ranges::fill(wave_, 0);
    for (std::size_t first = 0; first < steering.vectors.size(); first += size) {
      const std::complex<double> overlap = Inner(measured_.data(), &steering.vectors[first], size);
      const double weight = round == 0 ? 1 : std::pow(1 + kRigMisfit - std::norm(overlap), -2);
      for (std::size_t i = 0; i < size; ++i)
        wave_[i] += weight * std::conj(overlap) * std::complex<double>(steering.vectors[first + i]);
    }
    const double norm = std::sqrt(Inner(wave_.data(), wave_.data(), size).real()) + 1e-300;
    for (std::size_t i = 0; i < size; ++i) measured_[i] = wave_[i] / norm;
  }
}

// The share of the measured vector's power that is left by least squares.
double EchoFit::Misfit(const Vec3& direction, bool with_echo) {
  const std::size_t size = wave_.size();
  const auto sensors = static_cast<double>(size);
  matcher_.response().At(direction, cycles_per_m_, wave_);
  const std::complex<double> alone = Inner(wave_.data(), measured_.data(), size) / sensors;
  double best = 0;
  for (std::size_t echo = 0; with_echo && echo < kEchoAzimuths; ++echo) {
    const std::complex<double> cosine = Inner(wave_.data(), &echoes_[echo * size], size) / sensors;
    const double novelty = 1 - std::norm(cosine);
    if (novelty < kLeastEchoNovelty) continue;
    const std::complex<double> amplitude = (overlaps_[echo] / sensors - std::conj(cosine) * alone) / novelty;
    if (std::norm(amplitude) < kMostEchoPower * std::norm(alone - cosine * amplitude))
      best = std::max(best, std::norm(amplitude) * novelty);
  }
  return 1 - sensors * (std::norm(alone) + best);
}

double EchoFit::Descend(Vec3& direction, bool with_echo) {
  double least = Misfit(direction, with_echo);
  double step_rad = kFirstStepRad;
  for (int step = 0; step < kMostSteps && step_rad > kLastStepRad; ++step) {
    const Geometry::Tangents along = matcher_.geometry().TangentsAt(direction);
    const double before = least;
    for (const Vec3& tangent : {along.first, along.second, -1 * along.first, -1 * along.second}) {
      const Vec3 trial = matcher_.response().Step(direction, step_rad * tangent);
      if (const double misfit = Misfit(trial, with_echo); misfit < least) {
        least = misfit;
        direction = trial;
      }
    }
    if (least == before) step_rad /= 2;
  }
  return least;
}

Vec3 EchoFit::Direction(const Source& source) {
  const std::vector<double>& frequencies_hz = source.steering.frequencies_hz;
  if (echoes_.empty() || matcher_.sensors() < kLeastSensors || !matcher_.intact() || frequencies_hz.empty())
    return source.direction;
  const ArrayResponse& response = matcher_.response();
  const std::size_t size = wave_.size();
  cycles_per_m_ = frequencies_hz[frequencies_hz.size() / 2] / matcher_.plan().speed_mps;
  response.At(source.direction, cycles_per_m_, measured_);
  Average(source.steering);
  Vec3 best = source.direction;
  double needed = (Descend(best, false) + kRigMisfit) / kLeastImprovement - kRigMisfit;
  best = source.direction;
  if (needed <= 0) return best;

  for (std::size_t echo = 0; echo < kEchoAzimuths; ++echo) {
    response.At(DirectionFromAngles(360.0 * static_cast<double>(echo) / kEchoAzimuths, 0), cycles_per_m_,
                std::span(echoes_).subspan(echo * size, size));
    overlaps_[echo] = Inner(&echoes_[echo * size], measured_.data(), size);
  }
  // An echo pulls to either side, and off the horizon.
  const double azimuth_deg = AzimuthDeg(source.direction);
  for (const Vec3& start :
       {source.direction, DirectionFromAngles(azimuth_deg - 8, 0), DirectionFromAngles(azimuth_deg + 8, 0)}) {
    Vec3 direction = response.Step(start, {});
    const double misfit = Descend(direction, true);
    if (misfit >= needed || matcher_.SeparationRad(direction, source.direction) > kMostShiftRad ||
        !IsReportable(matcher_.plan().config.tuning, direction))
      continue;
    needed = misfit;
    best = direction;
  }
  return best;
}

}  // namespace pelorus
