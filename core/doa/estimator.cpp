#include "core/doa/estimator.h"

#include <algorithm>
#include <chrono>
#include <stdexcept>
#include <utility>

#include "core/doa/diagnostics/common_mode.h"
#include "core/doa/diagnostics/diagnostics.h"
#include "core/doa/report/map_maker.h"
#include "core/doa/report/pair_fit.h"
#include "core/doa/report/source_report.h"
#include "core/doa/report/summary.h"
#include "core/doa/tracking/source_test.h"
#include "core/doa/tracking/tracker.h"

namespace pelorus {
namespace {

constexpr double kHopefulConfidence = 0.3;
constexpr double kWakefulWindows = 3;
constexpr double kDozeWindows = 0.7;  // Under 1, so that frames do not leave the window unsolved.

}  // namespace

class Estimator::Impl {
 public:
  Impl(const Plan& plan, bool keep_summary, std::function<bool()> is_late)
      : plan_(plan),
        is_late_(std::move(is_late)),
        window_(plan),
        solver_(plan),
        matcher_(plan, *plan.response),
        observer_(matcher_),
        tracker_(matcher_),
        diagnostics_(plan, matcher_),
        list_(matcher_),
        reporter_(matcher_),
        pair_fit_(matcher_) {
    if (plan.config.tuning.background) background_.emplace(plan);
    if (!plan.reduced()) refit_.emplace(matcher_);
    if (keep_summary) summary_.emplace(matcher_);
    for (int batch = 0; batch < plan.num_batches(); ++batch) fits_.push_back(&solver_.fit(batch));
    candidates_.reserve(kMaxCandidates);
    if (pair_fit_.applies()) Reserve(plan, measured_.steering);
    record_.ambiguity = plan.ambiguity;
    record_.sources.reserve(kMaxSources);
    record_.candidates = &candidates_;
    record_.levels_db.resize(plan.sensors.size(), kSilenceDb);
    record_.sensor_signs.resize(plan.sensors.size(), 1);
  }

  void LearnBackground(const Interval& interval) { background_.value().Learn(interval); }

  void SetMapWanted(bool wanted) {
    if (wanted == map_maker_.has_value()) return;
    record_.map = nullptr;
    wanted ? void(map_maker_.emplace(tracker_.mixture())) : map_maker_.reset();
  }

  void Absorb(const Interval& interval) {
    if (interval.calibration_serial != calibration_serial_) {
      calibration_serial_ = interval.calibration_serial;
      window_.Clear();
      solver_.Forget();
      diagnostics_.Forget();
      ForgetEvidence();
    }
    if (interval.true_bands < std::exchange(true_bands_, interval.true_bands)) ForgetImages(interval.end_s);
    diagnostics_.Inspect(interval);
    window_.UseSensors(diagnostics_.usable());
    window_.Absorb(interval);
    if (background_ && !matcher_.has_background()) AwaitBackground(interval);
    record_.seq = interval.seq;
    record_.t_end_s = interval.end_s;
    for (int i = 0; i < plan_.num_sensors(); ++i) {
      record_.levels_db[i] = std::max(kSilenceDb, 10 * std::log10(interval.levels[i].mean_square + 1e-300));
      record_.sensor_signs[i] = !diagnostics_.usable()[i]      ? 0.0F
                                : i == diagnostics_.inverted() ? -1.0F
                                                               : 1.0F;
    }
  }

  const Record& Solve() {
    const auto started = std::chrono::steady_clock::now();
    record_.t_start_s = window_.start_s();
    record_.solver.skipped = record_.seq - ++solves_;
    const int new_frames = window_.Advance();
    const bool due = new_frames > 0 && matcher_.has_background() == background_.has_value();
    if (due && Dozes(new_frames)) {
      record_.solver = {.skipped = record_.solver.skipped};
    } else if (due) {
      solver_.Solve(window_, is_late_, record_.solver);
      Track();
      record_.solver.refit = refit_ && refit_->Solve(window_, solver_, tracker_.mixture());
      TestCandidates();
      reporter_.Begin(tracker_.mixture());
      reporter_.Gather(tracker_.mixture(), 0, fits_);
      const bool paired = pair_fit_.applies() && ResolvePairs();
      ListSources();
      if (!entry_open_) {
        // The sum of two waves fits no geometry.
        if (!paired) diagnostics_.Inspect(tracker_.mixture().entry(0), solver_);
        if (summary_) summary_->Add(tracker_.mixture().entry(0), solver_, record_, window_.size());
      }
    }
    diagnostics_.Warn(record_);
    record_.solver.solve_ms =
        std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - started).count();
    total_ms_ += record_.solver.solve_ms;
    if (map_maker_ && (!record_.map || closed_seq_ == record_.seq)) {
      record_.map = nullptr;  // So that its memory can be used again.
      record_.map = map_maker_->Follow();
    }
    return record_;
  }

  const Record& Summarize() {
    if (!summary_) throw std::logic_error("a summary needs a pipeline that was built to keep one");
    whole_ = record_;
    whole_.summary = true;
    whole_.t_start_s = 0;
    whole_.solver.solve_ms = total_ms_;
    summary_->Report(map_maker_.has_value(), whole_);
    if (!diagnostics_.directions_valid()) whole_.sources.clear();
    diagnostics_.WarnOfAll(whole_);
    return whole_;
  }

 private:
  // No source is reported until the background is known.
  void AwaitBackground(const Interval& interval) {
    if (background_->empty() || plan_.IsLearningAt(interval.end_s)) {
      background_->Learn(interval);
      window_.Settle();
    } else {
      matcher_.SetBackground(*background_);
    }
  }

  // While nothing has looked like a source for long, and nothing grows louder, most steps are left out. Their
  // frames stay fresh for the next solve.
  bool Dozes(int new_frames) {
    const auto is_hopeful = [](const Candidate& candidate) {
      return candidate.confidence > kHopefulConfidence;
    };
    const double now_s = record_.t_end_s;
    if (!record_.sources.empty() || std::ranges::any_of(candidates_, is_hopeful)) hopeful_s_ = now_s;
    return now_s - hopeful_s_ >= kWakefulWindows * plan_.window_s &&
           now_s - tracker_.mixture().now_s() < kDozeWindows * plan_.window_s &&
           !window_.HasRisen(new_frames);
  }

  void ForgetEvidence() {
    tracker_.Clear();
    if (refit_) refit_->Clear();
    entry_open_ = false;
  }

  // They take a moment to recognise, and meanwhile point elsewhere.
  void ForgetImages(double now_s) {
    ForgetEvidence();
    if (summary_ && now_s < plan_.window_s) summary_.emplace(matcher_);
  }

  // The history gains one entry a step. Records that come faster than that each observe its newest anew.
  void Track() {
    if (matcher_.UseSensors(diagnostics_.usable(), diagnostics_.inverted())) ForgetEvidence();
    Mixture& mixture = tracker_.mixture();
    observer_.Observe(solver_, record_.t_end_s, entry_open_ ? mixture.Newest() : mixture.Next());
    mixture.Commit();
    tracker_.Follow();
    entry_open_ = closed_seq_ > 0 &&
                  (static_cast<double>(record_.seq - closed_seq_) + 0.5) * plan_.interval_s < plan_.step_s;
    if (entry_open_) return;
    closed_seq_ = record_.seq;
    window_.Settle();
    tracker_.Renew();
  }

  void TestCandidates() {
    collector_.Collect(tracker_.mixture(), candidates_);
    if (refit_) refit_->AddEvidence(collector_.Blank(), candidates_);
    TestSources(candidates_);
    diagnostics_.SetCommonMode(std::ranges::any_of(candidates_, IsCommonMode));
    if (!diagnostics_.directions_valid()) candidates_.clear();
  }

  void Describe(const Candidate& candidate, Source& source) const {
    if (refit_ && candidate.refit_wave >= 0)
      return DescribeRefitted(matcher_, *refit_, candidate.refit_wave, solver_, source);
    reporter_.Describe(candidate, source);
  }

  // Returns whether any was beyond doubt.
  bool ResolvePairs() {
    // A refit that needs no wave but those of the sources has left no room for another.
    const auto refitted = [&](const Candidate& candidate) {
      return candidate.refit_wave >= 0 && list_.IsWanted(candidate);
    };
    const auto sources = std::min<std::ptrdiff_t>(std::ranges::count_if(candidates_, refitted),
                                                  plan_.config.tuning.sources.value_or(kMaxSources));
    if (refit_ && record_.solver.refit && sources == refit_->size()) return false;
    bool sure = false;
    for (std::size_t i = 0, count = candidates_.size(); i < count; ++i) {
      if (!candidates_[i].sounding || IsNowhere(candidates_[i].direction)) continue;
      Blank(plan_, measured_);
      Locate(plan_, candidates_[i], measured_);
      Describe(candidates_[i], measured_);
      sure = pair_fit_.Resolve(measured_.steering, i, candidates_) || sure;
    }
    return sure;
  }

  void ListSources() {
    list_.Update(candidates_, record_.t_end_s);
    for (SourceList::Track* track : list_.listed()) {
      if (track->source.active) Describe(*track->candidate, track->source);
    }
    list_.CopyTo(record_.sources);
  }

  const Plan& plan_;
  const std::function<bool()> is_late_;
  FrameWindow window_;
  BandSolver solver_;
  std::optional<Background> background_;
  MatchLikelihood matcher_;
  Observer observer_;
  Tracker tracker_;
  EvidenceCollector collector_;
  std::optional<Refit> refit_;  // It needs the covariances of all sensors.
  Diagnostics diagnostics_;
  SourceList list_;
  SourceReporter reporter_;
  PairFit pair_fit_;
  Source measured_;  // A candidate's steering vectors, for the pair fit.
  std::optional<pelorus::Summary> summary_;
  std::optional<MapMaker> map_maker_;

  std::vector<const BandFit*> fits_;
  std::vector<Candidate> candidates_;
  Record record_;
  Record whole_;
  int calibration_serial_ = 0;
  int true_bands_ = 0;
  bool entry_open_ = false;
  std::uint64_t closed_seq_ = 0;
  std::uint64_t solves_ = 0;
  double total_ms_ = 0;
  double hopeful_s_ = 0;
};

Estimator::Estimator(const Plan& plan, bool keep_summary, std::function<bool()> is_late)
    : impl_(std::make_unique<Impl>(plan, keep_summary, std::move(is_late))) {}
Estimator::~Estimator() = default;

void Estimator::LearnBackground(const Interval& interval) { impl_->LearnBackground(interval); }
void Estimator::SetMapWanted(bool wanted) { impl_->SetMapWanted(wanted); }
void Estimator::Absorb(const Interval& interval) { impl_->Absorb(interval); }
const Record& Estimator::Solve() { return impl_->Solve(); }
const Record& Estimator::Summary() { return impl_->Summarize(); }

}  // namespace pelorus
