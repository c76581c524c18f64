#include "core/doa/diagnostics/diagnostics.h"

#include <algorithm>

namespace pelorus {
namespace {

constexpr char kCommonMode[] = "common_mode";

}  // namespace

Diagnostics::Diagnostics(const Plan& plan, const MatchLikelihood& matcher)
    : plan_(plan), health_(plan), wiring_(plan, matcher) {}

void Diagnostics::Inspect(const Interval& interval) {
  calibrated_ = interval.calibrated;
  if (health_.Update(interval)) stale_ = true;
}

void Diagnostics::Inspect(const Observations& observations, const BandSolver& solver) {
  // Interference fits no geometry either.
  if (!common_mode_ && wiring_.Update(observations, solver)) stale_ = true;
}

void Diagnostics::SetCommonMode(bool present) {
  stale_ = stale_ || present != common_mode_;
  common_mode_ = present;
}

void Diagnostics::Forget() {
  wiring_.Clear();
  stale_ = true;
}

void Diagnostics::Warn(Record& record) {
  if (!stale_) return;
  stale_ = false;
  std::vector<Warning>& warnings = record.warnings;
  warnings = plan_.warnings;
  health_.AppendWarnings(warnings);
  // With the wrong units or format, nothing else can be expected to fit.
  if (plan_.warnings.empty() && !health_.misdeclared()) {
    if (common_mode_) {
      warnings.push_back({kCommonMode,
                          "A steady signal has the very same phase on every channel, as electrical "
                          "interference does. Unless a source lies exactly broadside to the array, check the "
                          "grounding and the power supply.",
                          {}});
    }
    wiring_.AppendWarnings(calibrated_, warnings);
  }
  for (const Warning& warning : warnings) {
    std::erase_if(all_warnings_, [&](const Warning& old) { return old.code == warning.code; });
  }
  all_warnings_.insert(all_warnings_.end(), warnings.begin(), warnings.end());
}

void Diagnostics::WarnOfAll(Record& summary) const {
  summary.warnings = all_warnings_;
  // In a stream's first moments, any source broadside to the array seems steady.
  if (!common_mode_)
    std::erase_if(summary.warnings, [](const Warning& warning) { return warning.code == kCommonMode; });
}

}  // namespace pelorus
