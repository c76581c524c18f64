#include "dsp/separation/framing.h"

#include <algorithm>
#include <limits>

namespace pelorus {
namespace {

constexpr double kAudibleHopS = 0.016;
constexpr double kAudibleMomentS = 0.8;
constexpr double kLeastAudibleRateHz = 4e3;
constexpr double kMostAudibleRateHz = 400e3;
constexpr int kMaxUsedSensors = 16;  // The cost grows as their cube.
constexpr int kMaxHop = 4096;
constexpr int kMaxEchoTaps = 6;
constexpr int kMaxEchoInputs = 36;  // Sensors times taps. More take too long to learn.

// Each is the furthest from those before it.
std::vector<int> SpreadSensors(const std::vector<Vec3>& all) {
  std::vector<int> chosen;
  std::vector<double> gaps_m(all.size(), std::numeric_limits<double>::max());
  while (chosen.size() < std::min<std::size_t>(all.size(), kMaxUsedSensors)) {
    const auto next = static_cast<int>(std::ranges::max_element(gaps_m) - gaps_m.begin());
    chosen.push_back(next);
    for (std::size_t i = 0; i < all.size(); ++i) gaps_m[i] = std::min(gaps_m[i], Norm(all[i] - all[next]));
    gaps_m[next] = -1;
  }
  std::ranges::sort(chosen);
  return chosen;
}

}  // namespace

Framing::Framing(const Plan& stream_plan) : plan(stream_plan), sensors(SpreadSensors(plan.sensors)) {
  const double rate_hz = plan.config.sample_rate_hz;
  audible = !plan.config.iq && rate_hz >= kLeastAudibleRateHz && rate_hz <= kMostAudibleRateHz;
  // A multiple of 16 keeps the transform fast.
  hop = audible ? static_cast<int>(kAudibleHopS * rate_hz + 1e-6) / 16 * 16
                : std::clamp(plan.fft_size / kHops, 4, kMaxHop);
  moment_frames = static_cast<float>((audible ? kAudibleMomentS : plan.window_s) * rate_hz / hop);
  if (audible) echo_taps = std::min(kMaxEchoInputs / num_sensors(), kMaxEchoTaps);
}

double Framing::FrequencyHz(int bin) const {
  const int signed_bin = plan.config.iq && bin >= size() / 2 ? bin - size() : bin;
  return (plan.config.iq ? plan.config.center_frequency_hz : 0) +
         signed_bin * plan.config.sample_rate_hz / size();
}

double Framing::MiddleS(std::int64_t frame) const {
  return (static_cast<double>(frame + 1) - kHops / 2.0) * hop / plan.config.sample_rate_hz;
}

}  // namespace pelorus
