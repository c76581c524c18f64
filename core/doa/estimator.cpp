#include "core/doa/estimator.h"

#include <algorithm>
#include <chrono>
#include <stdexcept>

#include "core/doa/diagnostics/diagnostics.h"
#include "core/doa/refit/refit.h"
#include "core/doa/report/refit_history.h"
#include "core/doa/report/source_list.h"
#include "core/doa/report/source_report.h"
#include "core/doa/report/summary.h"

namespace pelorus {

class Estimator::Impl {
 public:
  Impl(const Plan& plan, bool keep_summary, bool live)
      : plan_(plan),
        geometry_(plan.sensors, plan.config.tuning.side),
        field_(plan, geometry_),
        window_(plan),
        solver_(plan),
        diagnostics_(plan, field_),
        common_mode_(field_),
        tracker_(plan, field_, common_mode_),
        reporter_(plan, field_),
        refit_(plan, field_, common_mode_),
        list_(plan, record_.sources) {
    if (live) solver_.StaggerStarts();
    if (keep_summary) archive_.emplace(plan, field_);
    for (int batch = 0; batch < plan.num_batches(); ++batch) fits_.push_back(&solver_.fit(batch));
    record_.ambiguity = plan.ambiguity;
    record_.levels_db.resize(plan.sensors.size(), kSilenceDb);
  }

  void Absorb(const Interval& interval) {
    if (interval.calibration_serial != calibration_serial_) {
      calibration_serial_ = interval.calibration_serial;
      window_.Clear();
      solver_.Forget();
      diagnostics_.Forget();
      ForgetEvidence();
    }
    diagnostics_.Inspect(interval);
    window_.UseSensors(diagnostics_.usable());
    window_.Absorb(interval);
    record_.seq = interval.seq;
    record_.t_end_s = interval.end_s;
    for (int i = 0; i < plan_.num_sensors(); ++i) {
      record_.levels_db[i] = std::max(kSilenceDb, 10 * std::log10(interval.levels[i].mean_square + 1e-300));
    }
  }

  const Record& Solve() {
    const auto started = std::chrono::steady_clock::now();
    record_.t_start_s = window_.start_s();
    record_.solver.skipped = record_.seq - ++solves_;
    if (window_.Advance() > 0) {
      solver_.Solve(window_, record_.solver);
      if (field_.UseSensors(diagnostics_.usable(), diagnostics_.inverted())) ForgetEvidence();
      Mixture& mixture = tracker_.mixture();
      Observe(plan_, field_, solver_, record_.t_end_s, mixture.Next());
      mixture.Commit();
      diagnostics_.Inspect(mixture.ballot(0), solver_);
      if (archive_) archive_->Add(mixture.ballot(0), solver_);
      tracker_.Update();
      record_.solver.refit = refit_.Solve(window_, solver_, mixture);
      common_mode_.Update(window_, solver_, mixture, refit_.directions());
      tracker_.ListFindings();
      ListSources();
      if (archive_ && mixture.ballot(0).total_weight > 0)
        refit_history_.Add(record_.sources, record_.solver.refit, window_.size());
    }
    if (!diagnostics_.directions_valid()) list_.Begin();
    diagnostics_.SetCommonMode(common_mode_.present());
    diagnostics_.Warn(record_);
    record_.solver.solve_ms =
        std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - started).count();
    total_ms_ += record_.solver.solve_ms;
    return record_;
  }

  const Record& Summary() {
    if (!archive_) throw std::logic_error("a summary needs a pipeline that was built to keep one");
    summary_ = record_;
    summary_.summary = true;
    summary_.t_start_s = 0;
    summary_.solver.solve_ms = total_ms_;
    summary_.solver.refit = refit_history_.prevails();
    summary_.sources =
        summary_.solver.refit ? refit_history_.Sources(plan_) : archive_->Sources(common_mode_);
    if (!diagnostics_.directions_valid()) summary_.sources.clear();
    diagnostics_.WarnOfAll(summary_);
    return summary_;
  }

 private:
  void ForgetEvidence() {
    common_mode_.Clear();
    tracker_.Clear();
    refit_.Clear();
  }

  void ListSources() {
    const std::vector<Finding>& findings = tracker_.findings();
    const Mixture& mixture = tracker_.mixture();
    list_.Begin();
    for (const Finding& finding : refit_.ListFindings()) {
      refit_.Report(finding.wave, solver_, list_.List(IdOfRefitted(refit_.directions()[finding.wave])));
    }
    reporter_.Begin(findings);
    reporter_.Gather(tracker_.mixture(), 0, fits_);
    for (int i = 0; i < std::ssize(findings); ++i) {
      // The refit sees only the window, so a source that paused before it is still the tracker's to report.
      const Wave& wave = mixture.waves()[findings[i].wave];
      const bool covered = findings[i].active_s > record_.t_start_s || list_.IsListed(findings[i].id) ||
                           IsNearListed(wave.direction);
      const bool full = std::ssize(record_.sources) == plan_.config.tuning.sources.value_or(kMaxSources);
      if (!full && !(record_.solver.refit && covered))
        reporter_.Report(mixture, i, list_.List(findings[i].id));
    }
  }

  [[nodiscard]] bool IsNearListed(const Vec3& direction) const {
    return std::any_of(record_.sources.begin(), record_.sources.end(), [&](const Source& source) {
      return AngleBetweenDeg(source.direction, direction) < kSameSourceDeg;
    });
  }

  std::uint64_t IdOfRefitted(const Vec3& direction) {
    const std::uint64_t previous = list_.PreviousIdNear(direction);
    if (previous != 0) return previous;
    for (const Finding& finding : tracker_.findings()) {
      const bool near =
          AngleBetweenDeg(tracker_.mixture().waves()[finding.wave].direction, direction) < kSameSourceDeg;
      if (near && !list_.IsListed(finding.id) && !list_.WasListed(finding.id)) return finding.id;
    }
    return tracker_.IdFor(direction);
  }

  const Plan& plan_;
  Geometry geometry_;
  MatchLikelihood field_;
  FrameWindow window_;
  BandSolver solver_;
  Diagnostics diagnostics_;
  CommonMode common_mode_;
  Tracker tracker_;
  SourceReporter reporter_;
  Refit refit_;
  Record record_;
  SourceList list_;
  std::optional<Archive> archive_;
  RefitHistory refit_history_;
  std::vector<const BandFit*> fits_;
  int calibration_serial_ = 0;
  std::uint64_t solves_ = 0;
  double total_ms_ = 0;
  Record summary_;
};

Estimator::Estimator(const Plan& plan, bool keep_summary, bool live)
    : impl_(std::make_unique<Impl>(plan, keep_summary, live)) {}
Estimator::~Estimator() = default;

void Estimator::Absorb(const Interval& interval) { impl_->Absorb(interval); }
const Record& Estimator::Solve() { return impl_->Solve(); }
const Record& Estimator::Summary() { return impl_->Summary(); }

}  // namespace pelorus
