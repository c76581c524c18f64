#include "core/doa/tracking/source_test.h"

#include <algorithm>

namespace pelorus {
namespace {

// The fitted tables: kLeast and kMost, between which the evidence lay, and three layers.
#include "core/doa/tracking/source_test_weights.inc"

static_assert(std::size(kLeast) == kEvidenceSize, "The evidence has changed. Run `./run train`.");

// `weights` has a row for each input, and then one of biases.
template <std::size_t kRows, std::size_t kOutputs>
std::array<float, kOutputs> Layer(const float (&weights)[kRows][kOutputs],
                                  const std::array<float, kRows - 1>& inputs, float floor) {
  std::array<float, kOutputs> outputs = std::to_array(weights[kRows - 1]);
  for (std::size_t i = 0; i < inputs.size(); ++i) {
    for (std::size_t j = 0; j < kOutputs; ++j) outputs[j] += inputs[i] * weights[i][j];
  }
  for (float& output : outputs) output = std::max(output, floor);
  return outputs;
}

void TestSource(Candidate& candidate) {
  std::array<float, kEvidenceSize> inputs = AsNumbers(candidate.evidence);
  // The network is not asked about what it has never seen.
  for (int i = 0; i < kEvidenceSize; ++i) inputs[i] = std::fmin(std::fmax(inputs[i], kLeast[i]), kMost[i]);
  const auto [real, sounding, log_std] = Layer(kThird, Layer(kSecond, Layer(kFirst, inputs, 0), 0), -30);
  candidate.confidence = 1 / (1 + std::exp(-double{real}));
  candidate.sounding =
      sounding > 0 && (candidate.evidence.has_refit != 0 || candidate.evidence.fresh[2] > std::log(0.03));
  candidate.std_deg = std::min(kMaxStdDeg, candidate.model_std_deg * std::exp(double{log_std}));
}

// A clean signal from exactly broadside, with nothing to compare it with, may be a source or interference.
bool IsUndecidable(const Candidate& candidate, std::span<const Candidate> all) {
  const Evidence& evidence = candidate.evidence;
  const auto rivals = [&](const Candidate& other) { return &other != &candidate && other.confidence > 0.5; };
  return IsExactlyInPhase(evidence) && evidence.misfit < 0.1 && evidence.log_power_share > std::log(0.3) &&
         candidate.strength > 3 && !IsNowhere(candidate.direction) && std::ranges::none_of(all, rivals);
}

}  // namespace

void TestSources(std::span<Candidate> candidates) {
  for (Candidate& candidate : candidates) TestSource(candidate);
  for (Candidate& candidate : candidates) {
    // People aim arrays at what they want to hear, so it is reported, and the diagnostics warn.
    if (IsUndecidable(candidate, candidates))
      candidate.confidence = std::max(candidate.confidence, kDefaultMinConfidence);
  }
}

}  // namespace pelorus
