#pragma once

#include <vector>

#include "core/doa/record.h"
#include "dsp/separation/turns.h"

namespace pelorus::report {

struct LoggedWarning {
  Warning warning;          // As it was last worded.
  std::vector<Turn> spans;  // When records had it. Empty if only the summary did.
};

// Each warning of a recording once, by its code and channels.
class WarningLog {
 public:
  // Returns those that are new. A summary comes last.
  std::vector<Warning> Add(const Record& record);

  [[nodiscard]] const std::vector<LoggedWarning>& entries() const { return entries_; }

 private:
  std::vector<LoggedWarning> entries_;
  double last_s_ = 0;
};

}  // namespace pelorus::report
