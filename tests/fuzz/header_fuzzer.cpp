// The line that opens a stream, with its array, tuning and calibration, as far as a plan; and the same keys
// as flags and variables give them, written KEY=TEXT.
#include "core/doa/plan.h"
#include "proto/arrays/array_json.h"
#include "proto/service/opening.h"
#include "proto/service/stream_header.h"
#include "proto/service/tuning_json.h"
#include "tests/fuzz/fuzzer.h"

namespace pelorus::fuzz {
namespace {

void CheckPlan(const StreamHeader& header) {
  const StreamConfig config = ToStreamConfig(header);
  CheckArrayFitsStream(config.array, config.channels);
  const Plan plan = MakePlan(config);
  Require(plan.hop > 0 && plan.fft_size > 0 && plan.rank > 0 && plan.interval_s > 0,
          "a plan's sizes are positive");
  RequireJsonLine(AcceptedLine(plan, header.stream, "s16le", "live"));
}

}  // namespace

void Run(std::string_view input) {
  Require(ClassifyOpening(input) != Opening::kUndecided || input.size() < 128, "128 bytes decide");
  const std::size_t equals = input.find('=');
  for (const std::string_view key : TuningKeyNames()) {
    if (equals == std::string_view::npos || input.substr(0, equals) != key) continue;
    Accepts([&] {
      StreamHeader header =
          ParseStreamHeader(R"({"format":"s16le","sample_rate":16000,"channels":4,"array":"ring:4:0.05"})");
      ApplyTuningText(key, input.substr(equals + 1), "the flag", header.tuning);
      CheckPlan(header);
    });
    return;
  }
  Accepts([&] { CheckPlan(ParseStreamHeader(input)); });
}

}  // namespace pelorus::fuzz
