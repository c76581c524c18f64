#include "dsp/image_finder.h"

#include <algorithm>
#include <cmath>

#include "core/doa/bands/frames.h"

namespace pelorus {
namespace {

constexpr double kCommonRatesHz[] = {8000,  11025, 12000, 16000, 22050, 24000,
                                     32000, 44100, 48000, 88200, 96000};
constexpr int kLeakageBins = 3;  // Nearer to R / 2, a bin and its mirror overlap whatever the signal.
constexpr double kFading = 0.9;  // From look to look.
// The mean product of signs is 0 for unrelated bins, and 0.6 to 1 for images.
constexpr double kLeastAgreement = 0.25;
constexpr double kChanceDeviations = 3;
constexpr int kRivalBins = 16;  // Harmonics further apart do not beat in a bin, and so mirror no changes.
constexpr double kRivalShare = 0.6;
constexpr double kHeldS = 10;  // Through pauses, in which noise that was added later may hide the images.
// After a stream's first moments, one look in so many is enough to keep a rate or to notice one.
constexpr int kEagerLooks = 16;
constexpr int kLaterSpacing = 2;

std::int8_t Sign(double value) { return static_cast<std::int8_t>((value > 0 ? 1 : 0) - (value < 0 ? 1 : 0)); }

}  // namespace

ImageFinder::ImageFinder(const Plan& plan)
    : plan_(plan),
      snapshots_per_look_(std::max(1, plan.fft_size / 2 / plan.hop)),
      held_looks_(std::llround(kHeldS * plan.config.sample_rate_hz / plan.hop / snapshots_per_look_ /
                               kLaterSpacing)) {
  int bins = 0;
  for (const double rate_hz : kCommonRatesHz) {
    if (plan.config.iq || rate_hz >= plan.config.sample_rate_hz) break;
    const int mirror = static_cast<int>(std::lround(rate_hz / plan.bin_width_hz()));
    // The images of the lowest frequencies are too faint to tell.
    const Candidate candidate{.mirror = mirror,
                              .first_bin = std::max({1, mirror / 8, mirror - plan.fft_size / 2 + 1}),
                              .end_bin = mirror / 2 - kLeakageBins,
                              .bands_below = std::max(0, (mirror / 2 - plan.first_bin) / kSets)};
    if (candidate.bands_below >= plan.num_bands || candidate.first_bin >= candidate.end_bin) continue;
    candidates_.push_back(candidate);
    bins = std::max(bins, mirror - candidate.first_bin + 2);
  }
  power_.resize(bins);
  last_power_.resize(bins);
  change_signs_.resize(bins);
  phase_signs_.resize(bins);
}

// Power comes from the first and the last sensor, and phase from each pair of neighbours in turn.
void ImageFinder::TakeSigns(const Stft& stft) {
  const int sensors = plan_.num_sensors();
  const std::complex<float>* first = stft.Spectrum(0).data();
  const std::complex<float>* last = stft.Spectrum(sensors - 1).data();
  const std::complex<float>* a = stft.Spectrum(static_cast<int>(looks_ % sensors)).data();
  const std::complex<float>* b = stft.Spectrum(static_cast<int>((looks_ + 1) % sensors)).data();
  power_.swap(last_power_);
  const int bins = static_cast<int>(power_.size());
  float* now = power_.data();
  const float* before = last_power_.data();
  std::int8_t* phases = phase_signs_.data();
  std::int8_t* changes = change_signs_.data();
  for (int k = 0; k < bins; ++k) {
    now[k] = std::norm(first[k]) + std::norm(last[k]);
    phases[k] = Sign(a[k].imag() * b[k].real() - a[k].real() * b[k].imag());
  }
  // Whether the bin above grew by more than the bin below, which no fixed filter and no change of level
  // alters.
  for (int k = 1; k + 1 < bins; ++k)
    changes[k] = Sign(double{now[k + 1]} * before[k - 1] - double{now[k - 1]} * before[k + 1]);
}

// The sum of products of each bin's sign with the reverse of its mirror's.
int ImageFinder::Agreement(const std::vector<std::int8_t>& signs, const Candidate& candidate, int mirror) {
  int sum = 0;
  for (int k = candidate.first_bin; k < candidate.end_bin; ++k) sum -= signs[k] * signs[mirror - k];
  return sum;
}

// Harmonics mirror one another about every multiple of their pitch, and images about R alone.
bool ImageFinder::IsPeriodic(const Candidate& candidate, int changes) const {
  if (changes < kLeastAgreement * (candidate.end_bin - candidate.first_bin)) return false;
  const int reach = std::min(kRivalBins, candidate.mirror / 8);
  for (int shift = kLeakageBins; shift <= reach; ++shift) {
    if (Agreement(change_signs_, candidate, candidate.mirror - shift) > kRivalShare * changes) return true;
  }
  return false;
}

void ImageFinder::Add(const Stft& stft) {
  if (candidates_.empty() || wait_-- > 0) return;
  wait_ = snapshots_per_look_ * (looks_ < kEagerLooks ? 1 : kLaterSpacing) - 1;
  TakeSigns(stft);
  if (looks_++ == 0) return;
  for (Candidate& candidate : candidates_) {
    const int changes = Agreement(change_signs_, candidate, candidate.mirror);
    const int phases = Agreement(phase_signs_, candidate, candidate.mirror);
    candidate.count = kFading * candidate.count + (candidate.end_bin - candidate.first_bin);
    candidate.changes = kFading * candidate.changes + (IsPeriodic(candidate, changes) ? 0 : changes);
    candidate.phases = kFading * candidate.phases + phases;
    const double bar = kLeastAgreement * candidate.count + kChanceDeviations * std::sqrt(candidate.count);
    if (std::min(candidate.changes, candidate.phases) > bar) candidate.found_until = looks_ + held_looks_;
  }
}

int ImageFinder::true_bands() const {
  for (const Candidate& candidate : candidates_) {
    if (looks_ < candidate.found_until) return candidate.bands_below;
  }
  return plan_.num_bands;
}

}  // namespace pelorus
