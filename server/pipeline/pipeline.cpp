#include "server/pipeline/pipeline.h"

#include <algorithm>
#include <mutex>

#include "core/doa/estimator.h"
#include "dsp/band_covariance.h"
#include "dsp/level_meter.h"
#include "dsp/stft.h"
#include "server/pipeline/interval_queue.h"

namespace pelorus {

class Pipeline::Impl {
 public:
  Impl(Plan plan, Pace pace, Keep keep)
      : plan_(std::move(plan)),
        pace_(pace),
        stride_(static_cast<std::size_t>(plan_.config.channels) * (plan_.config.iq ? 2 : 1)),
        meter_(plan_),
        stft_({plan_.config.channels, plan_.channels, plan_.config.iq, plan_.fft_size, plan_.hop}),
        covariance_(plan_),
        queue_(plan_),
        filling_(queue_.Acquire()),
        estimator_(plan_, keep == Keep::kSummary, pace == Pace::kLive) {}

  [[nodiscard]] const Plan& plan() const { return plan_; }
  [[nodiscard]] bool HasWork() const { return queue_.size() > 0; }
  const Record& Summary() { return estimator_.Summary(); }

  std::size_t Push(std::span<const float> interleaved) {
    std::size_t taken = 0;
    while (interleaved.size() - taken >= stride_) {
      if (pace_ == Pace::kExact && queue_.size() >= plan_.queue_intervals) break;
      const std::size_t due = plan_.interval_samples - samples_ % plan_.interval_samples;
      const std::size_t frames = std::min(due, (interleaved.size() - taken) / stride_);
      std::span<const float> valid = meter_.Push(interleaved.subspan(taken, frames * stride_));
      taken += valid.size();
      samples_ += static_cast<std::int64_t>(valid.size() / stride_);
      while (!valid.empty()) {
        valid = valid.subspan(stft_.Push(valid));
        if (stft_.ready()) covariance_.Add(stft_, *filling_);
      }
      if (samples_ % plan_.interval_samples == 0) CloseInterval();
    }
    return taken;
  }

  void Finish() {
    if (samples_ > closed_samples_) CloseInterval();
  }

  const Record* Solve() {
    const int count = pace_ == Pace::kExact ? 1 : queue_.size();
    int absorbed = 0;
    for (; absorbed < count; ++absorbed) {
      Interval* interval = queue_.Pop();
      if (interval == nullptr) break;
      estimator_.Absorb(*interval);
      queue_.Release(interval);
    }
    return absorbed > 0 ? &estimator_.Solve() : nullptr;
  }

  void SetCalibration(const std::optional<Calibration>& calibration) {
    if (calibration) CheckCalibration(*calibration, plan_.num_sensors());
    const std::lock_guard lock(calibration_mutex_);
    next_calibration_ = calibration;
    calibration_changed_ = true;
  }

 private:
  void CloseInterval() {
    Interval* next = queue_.Acquire();
    filling_->seq = ++seq_;
    filling_->end_s = static_cast<double>(samples_) / plan_.config.sample_rate_hz;
    filling_->calibration_serial = calibration_serial_;
    closed_samples_ = samples_;
    meter_.Close(*filling_);
    covariance_.Close(*filling_, *next);
    queue_.Push(filling_);
    filling_ = next;
    const std::lock_guard lock(calibration_mutex_);
    if (!calibration_changed_) return;
    covariance_.SetCalibration(next_calibration_);
    calibration_changed_ = false;
    ++calibration_serial_;
  }

  const Plan plan_;
  const Pace pace_;
  const std::size_t stride_;

  LevelMeter meter_;
  Stft stft_;
  BandCovariance covariance_;
  std::int64_t samples_ = 0;
  std::int64_t closed_samples_ = 0;
  std::uint64_t seq_ = 0;
  int calibration_serial_ = 0;

  IntervalQueue queue_;
  Interval* filling_;
  Estimator estimator_;

  std::mutex calibration_mutex_;
  std::optional<Calibration> next_calibration_;
  bool calibration_changed_ = false;
};

Pipeline::Pipeline(const Plan& plan, Pace pace, Keep keep)
    : impl_(std::make_unique<Impl>(plan, pace, keep)) {}
Pipeline::~Pipeline() = default;

const Plan& Pipeline::plan() const { return impl_->plan(); }
std::size_t Pipeline::Push(std::span<const float> interleaved) { return impl_->Push(interleaved); }
void Pipeline::Finish() { impl_->Finish(); }
bool Pipeline::HasWork() const { return impl_->HasWork(); }
const Record* Pipeline::Solve() { return impl_->Solve(); }
const Record& Pipeline::Summary() { return impl_->Summary(); }
void Pipeline::SetCalibration(const std::optional<Calibration>& calibration) {
  impl_->SetCalibration(calibration);
}

}  // namespace pelorus
