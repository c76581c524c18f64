#include "core/doa/estimator.h"

#include <algorithm>
#include <chrono>
#include <stdexcept>

#include "core/doa/archive.h"
#include "core/doa/source_report.h"

namespace pelorus {
namespace {

constexpr double kSilenceDb = -200;

}  // namespace

class Estimator::Impl {
 public:
  Impl(const Plan& plan, bool keep_summary)
      : plan_(plan),
        geometry_(plan.sensors, plan.config.tuning.side),
        field_(plan, geometry_),
        window_(plan),
        solver_(plan),
        tracker_(plan, field_),
        reporter_(plan, field_) {
    if (keep_summary) archive_.emplace(plan, field_);
    for (int batch = 0; batch < plan.num_batches(); ++batch) fits_.push_back(&solver_.fit(batch));
    record_.ambiguity = plan.ambiguity;
    record_.levels_db.resize(plan.sensors.size(), kSilenceDb);
    record_.sources.reserve(kMaxSources);
  }

  void Absorb(const Interval& interval) {
    if (interval.calibration_serial != calibration_serial_) {
      calibration_serial_ = interval.calibration_serial;
      window_.Clear();
      solver_.Forget();
      tracker_.Clear();
    }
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
      Mixture& mixture = tracker_.mixture();
      FillBallot(plan_, field_, solver_, record_.t_end_s, mixture.Next());
      mixture.Commit();
      if (archive_) archive_->Add(mixture.ballot(0), solver_);
      tracker_.Update();
      ReportSources();
    }
    record_.solver.solve_ms = std::chrono::duration<double, std::milli>(std::chrono::steady_clock::now() - started).count();
    total_ms_ += record_.solver.solve_ms;
    return record_;
  }

  const Record& Summary() {
    if (!archive_) throw std::logic_error("a summary needs a pipeline that was built to keep one");
    summary_ = record_;
    summary_.summary = true;
    summary_.t_start_s = 0;
    summary_.solver.solve_ms = total_ms_;
    summary_.sources = archive_->Sources();
    return summary_;
  }

 private:
  // Each id keeps its Source from record to record, with its buffers and its last measured vectors.
  void ReportSources() {
    const std::vector<Finding>& findings = tracker_.findings();
    reporter_.Begin(findings);
    reporter_.Gather(tracker_.mixture(), 0, fits_);
    for (Source& source : record_.sources) spare_sources_.push_back(std::move(source));
    record_.sources.clear();
    for (int i = 0; i < std::ssize(findings); ++i) {
      record_.sources.push_back(TakeSource(findings[i].id));
      reporter_.Report(tracker_.mixture(), i, record_.sources.back());
    }
  }

  Source TakeSource(std::uint64_t id) {
    const auto still_wanted = [&](const Source& source) {
      return std::any_of(tracker_.findings().begin(), tracker_.findings().end(), [&](const Finding& finding) { return finding.id == source.id; });
    };
    auto found = std::find_if(spare_sources_.begin(), spare_sources_.end(), [&](const Source& source) { return source.id == id; });
    if (found == spare_sources_.end()) found = std::find_if_not(spare_sources_.begin(), spare_sources_.end(), still_wanted);
    Source source;
    if (found != spare_sources_.end()) {
      source = std::move(*found);
      spare_sources_.erase(found);
    }
    if (source.id != id) {
      source.power_db = kSilenceDb;
      source.band = plan_.band;
      source.steering.frequencies_hz.clear();
      source.steering.vectors.clear();
      source.steering.frequencies_hz.reserve(static_cast<std::size_t>(kSets) * plan_.num_bands);
      source.steering.vectors.reserve(static_cast<std::size_t>(kSets) * plan_.num_bands * plan_.num_sensors());
    }
    return source;
  }

  const Plan& plan_;
  Geometry geometry_;
  Field field_;
  FrameWindow window_;
  BandSolver solver_;
  Tracker tracker_;
  SourceReporter reporter_;
  std::optional<Archive> archive_;
  std::vector<const BandFit*> fits_;
  std::vector<Source> spare_sources_;
  int calibration_serial_ = 0;
  std::uint64_t solves_ = 0;
  double total_ms_ = 0;
  Record record_;
  Record summary_;
};

Estimator::Estimator(const Plan& plan, bool keep_summary) : impl_(std::make_unique<Impl>(plan, keep_summary)) {}
Estimator::~Estimator() = default;

void Estimator::Absorb(const Interval& interval) { impl_->Absorb(interval); }
const Record& Estimator::Solve() { return impl_->Solve(); }
const Record& Estimator::Summary() { return impl_->Summary(); }

}  // namespace pelorus
