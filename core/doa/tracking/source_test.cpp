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

}  // namespace

void TestSource(Candidate& candidate) {
  std::array<float, kEvidenceSize> inputs = AsNumbers(candidate.evidence);
  // The network is not asked about what it has never seen.
  for (int i = 0; i < kEvidenceSize; ++i) inputs[i] = std::fmin(std::fmax(inputs[i], kLeast[i]), kMost[i]);
  const auto [real, sounding, log_std] = Layer(kThird, Layer(kSecond, Layer(kFirst, inputs, 0), 0), -30);
  candidate.confidence = 1 / (1 + std::exp(-double{real}));
  candidate.sounding = sounding > 0;
  candidate.std_deg = std::min(kMaxStdDeg, candidate.model_std_deg * std::exp(double{log_std}));
}

}  // namespace pelorus
