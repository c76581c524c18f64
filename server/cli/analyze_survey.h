#pragma once

#include "server/cli/spool.h"
#include "server/report/findings.h"

namespace pelorus::cli {

// Gathers what a report and the segments tell. It follows the first reading of an input, and makes the
// second.
class Survey {
 public:
  // All must outlive it.
  Survey(Input& input, const Plan& plan, const Arguments& arguments, const StreamDefaults& settings);

  void Keep(std::span<const float> samples);
  void Add(const Record& record) { finder_.Add(record); }

  // Separates the sources, as `separate` does, for their turns and spectra.
  [[nodiscard]] std::vector<report::FoundSource> Finish(const Record& summary);

  [[nodiscard]] std::int64_t length() const { return length_; }  // In sample frames.

 private:
  const Plan& plan_;
  Spool spool_;
  CastFinder finder_;
  std::int64_t length_ = 0;
};

}  // namespace pelorus::cli
