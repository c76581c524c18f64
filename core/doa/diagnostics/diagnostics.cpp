#include "core/doa/diagnostics/diagnostics.h"

#include <algorithm>

namespace pelorus {
namespace {

constexpr char kCommonMode[] = "common_mode";
constexpr int kLeastSensorsInStep = 3;

}  // namespace

Diagnostics::Diagnostics(const Plan& plan, const MatchLikelihood& matcher)
    : plan_(plan), health_(plan), faults_(plan), wiring_(plan, matcher), usable_(health_.usable()) {}

void Diagnostics::Inspect(const Interval& interval) {
  calibrated_ = interval.calibrated;
  const bool was_synchronised = faults_.synchronised();
  const bool health_changed = health_.Update(interval);
  if (!faults_.Update(interval) && !health_changed) return;
  stale_ = true;
  ChooseUsable();
  if (faults_.synchronised() == was_synchronised) return;
  // What the wiring check made of the delays was a symptom.
  wiring_.Clear();
  std::erase_if(all_warnings_, WiringCheck::Raises);
}

void Diagnostics::ChooseUsable() {
  usable_ = health_.usable();
  int in_step = 0;
  int out_of_step = 0;
  for (int i = 0; i < plan_.num_sensors(); ++i) {
    if (usable_[i]) ++(faults_.out_of_step(i) ? out_of_step : in_step);
  }
  directions_valid_ = out_of_step == 0 || (in_step >= kLeastSensorsInStep && in_step > out_of_step);
  for (int i = 0; i < plan_.num_sensors() && directions_valid_; ++i) {
    if (faults_.out_of_step(i)) usable_[i] = false;
  }
}

void Diagnostics::Inspect(const Observations& observations, const BandSolver& solver) {
  // Interference fits no geometry either.
  if (directions_valid_ && !common_mode_ && wiring_.Update(observations, solver)) stale_ = true;
}

void Diagnostics::SetCommonMode(bool present) {
  stale_ = stale_ || present != common_mode_;
  if (present && !common_mode_) {  // What the wiring check made of it was a symptom.
    wiring_.Clear();
    std::erase_if(all_warnings_, WiringCheck::Raises);
  }
  common_mode_ = present;
}

void Diagnostics::Forget() {
  wiring_.Clear();
  stale_ = true;
}

void Diagnostics::Warn(Record& record) {
  if (!record.sources.empty() && faults_.NoteSource()) stale_ = true;
  if (!stale_) return;
  stale_ = false;
  std::vector<Warning>& warnings = record.warnings;
  warnings = plan_.warnings;
  health_.AppendWarnings(warnings);
  if (!health_.misdeclared()) faults_.AppendWarnings(directions_valid_, warnings);
  // With the wrong units or format, nothing else can be expected to fit.
  if (plan_.warnings.empty() && !health_.misdeclared()) {
    if (common_mode_) {
      warnings.push_back({kCommonMode,
                          "A signal has the very same phase on every channel, as electrical "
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
  std::erase_if(summary.warnings, [&](const Warning& warning) { return faults_.IsWithdrawn(warning); });
  // For a moment, any source broadside to the array can seem steady.
  if (!common_mode_)
    std::erase_if(summary.warnings, [](const Warning& warning) { return warning.code == kCommonMode; });
}

}  // namespace pelorus
