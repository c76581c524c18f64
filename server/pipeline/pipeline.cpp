#include "server/pipeline/pipeline.h"

#include <algorithm>
#include <atomic>
#include <mutex>

#include "core/doa/estimator.h"
#include "core/doa/plan_checks.h"
#include "dsp/background_reader.h"
#include "dsp/band_covariance.h"
#include "dsp/band_watch.h"
#include "dsp/centre_offset.h"
#include "dsp/image_finder.h"
#include "dsp/lag_meter.h"
#include "dsp/level_meter.h"
#include "dsp/stft.h"
#include "server/pipeline/audio_path.h"
#include "server/pipeline/interval_queue.h"

namespace pelorus {
namespace {

constexpr double kLateSteps = 0.4;  // Leaves time for the rest of the solve before the next is due.

}  // namespace

class Pipeline::Impl {
 public:
  Impl(Plan plan, Pace pace, Keep keep, SecondsClock clock = nullptr)
      : plan_(std::move(plan)),
        pace_(pace),
        keep_(keep),
        clock_(pace == Pace::kLive ? std::move(clock) : nullptr),
        stride_(plan_.config.floats_per_frame()),
        meter_(plan_),
        stft_({plan_.config.channels, plan_.channels, plan_.config.iq, plan_.fft_size, plan_.hop}),
        lags_(plan_),
        images_(plan_),
        band_watch_(plan_),
        covariance_(plan_),
        queue_(plan_),
        filling_(queue_.Acquire()),
        estimator_(std::in_place, plan_, keep == Keep::kSummary, [this] { return IsLate(); }),
        next_calibration_(plan_.config.tuning.calibration) {
    if (plan_.config.iq) offset_.emplace(plan_);
    if (clock_) lead_.emplace(plan_, clock_);
    opening_.reserve(plan_.opening_samples * stride_);
    if (const std::optional<BackgroundSource>& background = plan_.config.tuning.background;
        background && background->recording) {
      ReadBackground(plan_, *background->recording,
                     [&](const Interval& interval) { estimator_->LearnBackground(interval); });
    }
  }

  [[nodiscard]] const Plan& plan() const { return plan_; }
  [[nodiscard]] AudioPath& audio() { return audio_; }
  [[nodiscard]] bool HasRecord() const { return queue_.size() > 0 || last_record_due_; }

  [[nodiscard]] std::int64_t FramesUntilRecord() const {
    return plan_.interval_samples - samples_ % plan_.interval_samples;
  }

  void SetMapWanted(bool wanted) { map_wanted_ = wanted; }

  const Record& Summary() {
    if (short_plan_ && !short_pipeline_) SolveShortInput();
    PassOnMapWanted();
    if (short_pipeline_) return Renumbered(short_pipeline_->Summary());
    return unsolved_ ? WithTooShort(estimator_->Summary()) : estimator_->Summary();
  }

  std::size_t Push(std::span<const float> interleaved) {
    std::size_t taken = 0;
    while (interleaved.size() - taken >= stride_) {
      if (queue_.size() >= plan_.queue_intervals && !MaySkip()) {
        if (lead_) lead_->HoldBack();
        break;
      }
      const std::size_t frames =
          std::min<std::size_t>(FramesUntilRecord(), (interleaved.size() - taken) / stride_);
      std::span<const float> valid = meter_.Push(interleaved.subspan(taken, frames * stride_));
      KeepOpening(interleaved.subspan(taken, valid.size()));
      taken += valid.size();
      const auto added = static_cast<std::int64_t>(valid.size() / stride_);
      audio_.Push(valid, samples_);
      samples_ += added;
      if (lead_) lead_->Add(static_cast<double>(added) / plan_.config.sample_rate_hz);
      lags_.Push(valid);
      while (!valid.empty()) {
        valid = valid.subspan(stft_.Push(valid));
        if (stft_.ready()) TakeSnapshot();
      }
      if (samples_ % plan_.interval_samples == 0) CloseInterval();
    }
    return taken;
  }

  void Finish() {
    covariance_.Drain(*filling_);
    const bool has_scrap = samples_ > closed_samples_;
    const bool learning = plan_.IsLearningAt(static_cast<double>(samples_) / plan_.config.sample_rate_hz);
    if (samples_ < plan_.opening_samples && !learning) short_plan_ = MakeShortPlan(plan_, samples_);
    unsolved_ = learning || closed_slices_ + filling_->num_slices < 2;
    if (!short_plan_ && !unsolved_) {
      if (has_scrap) CloseInterval();
      return;
    }
    // An input that ends with an interval has had its last record, unless that had nothing to say.
    if (samples_ == 0 || !(has_scrap || unsolved_)) return;
    if (short_plan_) {
      ++seq_;
    } else {
      Seal(*filling_);
      if (!has_scrap) filling_->levels = last_levels_;
    }
    last_record_due_ = true;
  }

  void Separate() { audio_.Separate(newest_, audio_.finished() && !HasRecord()); }

  const Record* Solve() {
    Separate();
    PassOnMapWanted();
    // Read before the queue, which takes nothing more once this is set.
    const bool last_is_due = last_record_due_;
    const int queued = queue_.size();  // Before MaySkip, which so knows of all of these.
    const int count = MaySkip() ? queued : 1;
    int absorbed = 0;
    for (; absorbed < count; ++absorbed) {
      Interval* interval = queue_.Pop();
      if (interval == nullptr) break;
      if (absorbed == 0) due_since_s_ = interval->queued_s;
      estimator_->Absorb(*interval);
      queue_.Release(interval);
    }
    if (absorbed > 0) {
      newest_ = &estimator_->Solve();
      skipped_ = newest_->solver.skipped;
      return newest_;
    }
    if (!last_is_due) return nullptr;
    newest_ = nullptr;
    last_record_due_ = false;
    if (short_plan_) return &Renumbered(SolveShortInput());
    estimator_->Absorb(*filling_);
    return &WithTooShort(estimator_->Solve());
  }

  void SetCalibration(const std::optional<Calibration>& calibration) {
    if (calibration) CheckCalibration(*calibration, plan_.config);
    const std::lock_guard lock(calibration_mutex_);
    next_calibration_ = calibration;
    calibration_changed_ = true;
  }

 private:
  [[nodiscard]] bool MaySkip() const { return pace_ == Pace::kLive && !(lead_ && lead_->IsAhead()); }
  [[nodiscard]] bool IsLate() const {
    return clock_ && MaySkip() && clock_() - due_since_s_ > kLateSteps * plan_.step_s;
  }

  void PassOnMapWanted() {
    if (estimator_) estimator_->SetMapWanted(map_wanted_);
    if (short_pipeline_) short_pipeline_->SetMapWanted(map_wanted_);
  }

  void TakeSnapshot() {
    if (offset_) offset_->Remove(stft_);
    images_.Add(stft_);
    band_watch_.Add(stft_);
    covariance_.Add(stft_, *filling_);
  }

  void KeepOpening(std::span<const float> interleaved) {
    if (samples_ + static_cast<std::int64_t>(interleaved.size() / stride_) < plan_.opening_samples) {
      opening_.insert(opening_.end(), interleaved.begin(), interleaved.end());
    } else {
      opening_ = std::vector<float>();
    }
  }

  const Record& SolveShortInput() {
    newest_ = nullptr;
    estimator_.reset();  // The other pipeline takes its place within Plan::memory_bytes.
    {
      const std::lock_guard lock(calibration_mutex_);
      short_plan_->config.tuning.calibration = next_calibration_;
    }
    short_pipeline_ = std::make_unique<Impl>(*short_plan_, Pace::kExact, keep_);
    PassOnMapWanted();
    short_pipeline_->Push(opening_);  // Exactly its one interval.
    return *short_pipeline_->Solve();
  }

  const Record& Renumbered(const Record& record) {
    amended_ = record;
    amended_.seq = seq_;
    amended_.solver.skipped = skipped_;
    return amended_;
  }

  const Record& WithTooShort(const Record& record) {
    amended_ = record;
    amended_.warnings.push_back(TooShort(plan_, samples_, nullptr));
    return amended_;
  }

  // Writes all but the covariances.
  void Seal(Interval& interval) {
    interval.seq = ++seq_;
    interval.end_s = static_cast<double>(samples_) / plan_.config.sample_rate_hz;
    interval.calibration_serial = calibration_serial_;
    closed_samples_ = samples_;
    closed_slices_ += interval.num_slices;
    meter_.Close(interval);
    interval.true_bands = images_.true_bands();
    interval.symptoms.offset = offset_ && offset_->significant();
    interval.symptoms.outside_hz = band_watch_.outside_hz();
    interval.symptoms.delays_s = lags_.delays_s();
  }

  void CloseInterval() {
    Interval* next = queue_.Acquire();
    covariance_.Drain(*filling_);
    Seal(*filling_);
    last_levels_ = filling_->levels;
    covariance_.ClearBandsFrom(images_.true_bands(), *filling_);
    covariance_.Close(*filling_, *next);
    if (clock_) filling_->queued_s = clock_();
    queue_.Push(filling_);
    filling_ = next;
    const std::lock_guard lock(calibration_mutex_);
    if (!calibration_changed_) return;
    covariance_.SetCalibration(next_calibration_);
    if (offset_) offset_->SetCalibration(next_calibration_);
    audio_.SetCalibration(next_calibration_, samples_);
    calibration_changed_ = false;
    ++calibration_serial_;
  }

  const Plan plan_;
  const Pace pace_;
  const Keep keep_;
  const SecondsClock clock_;  // Null unless the pace is live.
  const std::size_t stride_;

  LevelMeter meter_;
  Stft stft_;
  LagMeter lags_;
  std::optional<CentreOffset> offset_;  // For I/Q samples.
  ImageFinder images_;
  BandWatch band_watch_;
  BandCovariance covariance_;
  std::int64_t samples_ = 0;
  std::int64_t closed_samples_ = 0;
  std::int64_t closed_slices_ = 0;
  std::vector<SensorLevel> last_levels_{plan_.sensors.size()};
  std::uint64_t seq_ = 0;
  int calibration_serial_ = 0;

  std::optional<SenderLead> lead_;
  IntervalQueue queue_;
  Interval* filling_;
  std::optional<Estimator> estimator_;
  std::atomic<bool> map_wanted_ = false;
  double due_since_s_ = 0;  // Of the record that is being solved.
  std::uint64_t skipped_ = 0;
  const Record* newest_ = nullptr;  // The estimator's own, if it can steer the sound.
  AudioPath audio_{plan_};

  // For an input that ends too soon for the plan. Finish writes these, and leaves them to the solver's side.
  std::vector<float> opening_;  // All of the samples, while they are fewer than Plan::opening_samples.
  std::optional<Plan> short_plan_;
  std::atomic<bool> unsolved_ = false;  // The plan got no frame, or none after the background.
  std::atomic<bool> last_record_due_ = false;
  std::unique_ptr<Impl> short_pipeline_;
  Record amended_;

  std::mutex calibration_mutex_;
  std::optional<Calibration> next_calibration_;
  bool calibration_changed_ = false;
};

Pipeline::Pipeline(const Plan& plan, Pace pace, Keep keep, SecondsClock clock)
    : impl_(std::make_unique<Impl>(plan, pace, keep, std::move(clock))) {}
Pipeline::~Pipeline() = default;

const Plan& Pipeline::plan() const { return impl_->plan(); }
std::size_t Pipeline::Push(std::span<const float> interleaved) { return impl_->Push(interleaved); }
std::int64_t Pipeline::FramesUntilWork() const {
  return impl_->audio().heard() ? 1 : impl_->FramesUntilRecord();
}
void Pipeline::Finish() {
  impl_->Finish();
  impl_->audio().Finish();  // Second, so that whoever sees this knows of the last record too.
}
bool Pipeline::HasRecord() const { return impl_->HasRecord(); }
bool Pipeline::HasWork() const { return impl_->HasRecord() || impl_->audio().HasWork(); }
void Pipeline::Separate() { impl_->Separate(); }
const Record* Pipeline::Solve() { return impl_->Solve(); }
const Record& Pipeline::Summary() { return impl_->Summary(); }
void Pipeline::SetCalibration(const std::optional<Calibration>& calibration) {
  impl_->SetCalibration(calibration);
}
void Pipeline::SetMapWanted(bool wanted) { impl_->SetMapWanted(wanted); }
void Pipeline::SetAudience(std::shared_ptr<Audience> audience) {
  impl_->audio().SetAudience(std::move(audience));
}

}  // namespace pelorus
