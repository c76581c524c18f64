#include "dsp/separation/live_separator.h"

#include <algorithm>

#include "core/doa/report/source_report.h"
#include "dsp/separation/unmixer.h"

namespace pelorus {
namespace {

constexpr double kAbsentWindows = 75;  // As long as a source keeps its id.

constexpr int kGatheringFrames = 40;
constexpr float kLoudnessFrames = 16;
constexpr float kLouderBy = 2;  // In power, to take the place of the loudest.

}  // namespace

class LiveSeparator::Impl {
 public:
  explicit Impl(const Plan& plan)
      : framing_(plan), spectra_(framing_, 1), unmixer_(framing_, 1), synthesizer_(framing_) {}

  void SetCalibration(const std::optional<Calibration>& calibration) { spectra_.SetCalibration(calibration); }

  void Follow(const Record& record) {
    for (const Source& source : record.sources) {
      const auto known = std::ranges::find(followed_, source.id, &Followed::id);
      Followed& followed = known != followed_.end() ? *known : followed_.emplace_back(Followed{source.id});
      followed.direction = source.direction;
      followed.reported_s = record.t_end_s;
    }
    DropAbsent(record);
    ids_.clear();
    bearings_.clear();
    for (const Followed& followed : followed_) {
      const auto source = std::ranges::find(record.sources, followed.id, &Source::id);
      ids_.push_back(followed.id);
      bearings_.push_back({followed.id, followed.direction,
                           source != record.sources.end() && source->active ? &source->steering : nullptr});
    }
    unmixer_.UseSensors(record.sensor_signs);
    unmixer_.Steer(bearings_, kGatheringFrames);
  }

  void Push(std::span<const float> interleaved, const OnHop& on_hop) {
    while (std::ssize(interleaved) >= framing_.plan.config.channels * framing_.parts()) {
      const std::int64_t frame = spectra_.frames();
      interleaved = interleaved.subspan(spectra_.Push(interleaved));
      if (spectra_.frames() > frame) Step(on_hop);
    }
  }

  void Finish(const OnHop& on_hop) {
    while (spectra_.Pad()) Step(on_hop);
  }

  [[nodiscard]] std::int64_t position() const { return (spectra_.frames() - Framing::kHops) * framing_.hop; }
  [[nodiscard]] std::span<const std::uint64_t> sources() const { return ids_; }

  std::span<const float> Render(const Focus& focus, Overlap& overlap) {
    return synthesizer_.Add(SpectrumOf(focus), spectra_.SamplesCompletedBy(spectra_.frames() - 1), overlap);
  }

 private:
  struct Followed {
    std::uint64_t id = 0;
    Vec3 direction = {};
    double reported_s = 0;
    float loudness = 0;
  };

  void DropAbsent(const Record& record) {
    std::erase_if(followed_, [&](const Followed& followed) {
      const auto is_near = [&](const Source& source) {
        return ApartDeg(unmixer_.geometry(), source.direction, followed.direction) < kCrowdingDeg;
      };
      const double absent_s = record.t_end_s - followed.reported_s;
      return absent_s > kAbsentWindows * framing_.plan.window_s ||
             (absent_s > 0 && std::ranges::any_of(record.sources, is_near));
    });
    while (followed_.size() > std::max(kMostWithAbsent, record.sources.size()))
      followed_.erase(std::ranges::min_element(followed_, {}, &Followed::reported_s));
  }

  void Step(const OnHop& on_hop) {
    unmixer_.Step(spectra_, spectra_.frames() - 1);
    for (Followed& followed : followed_)
      followed.loudness += (unmixer_.Power(followed.id) - followed.loudness) / kLoudnessFrames;
    const auto loudest = std::ranges::max_element(followed_, {}, &Followed::loudness);
    const auto chosen = std::ranges::find(followed_, loudest_id_, &Followed::id);
    if (loudest != followed_.end() &&
        (chosen == followed_.end() || loudest->loudness > kLouderBy * chosen->loudness))
      loudest_id_ = loudest->id;
    if (position() >= 0) on_hop();
  }

  std::span<const Lane> SpectrumOf(const Focus& focus) {
    if (focus.kind == Focus::Kind::kBeam) return unmixer_.BeamSpectrum(focus.direction);
    const std::uint64_t id = focus.kind == Focus::Kind::kLoudest ? loudest_id_ : focus.source;
    return focus.linear ? unmixer_.LinearSpectrum(id) : unmixer_.Spectrum(id);
  }

  Framing framing_;
  Spectrogram spectra_;
  Unmixer unmixer_;
  Synthesizer synthesizer_;
  std::vector<Followed> followed_;
  std::vector<std::uint64_t> ids_;
  std::vector<Bearing> bearings_;
  std::uint64_t loudest_id_ = 0;
};

LiveSeparator::LiveSeparator(const Plan& plan) : impl_(std::make_unique<Impl>(plan)) {}
LiveSeparator::~LiveSeparator() = default;

std::size_t LiveSeparator::MemoryBytes(const Plan& plan) {
  const Framing framing(plan);
  const std::size_t frame_bytes = sizeof(Lane) * 2 * framing.num_batches() * framing.num_sensors();
  return Unmixer::MemoryBytes(framing) + frame_bytes * (framing.past_frames() + 8) +
         sizeof(float) * framing.hop * plan.config.channels * framing.parts();
}

void LiveSeparator::SetCalibration(const std::optional<Calibration>& calibration) {
  impl_->SetCalibration(calibration);
}
void LiveSeparator::Follow(const Record& record) { impl_->Follow(record); }
void LiveSeparator::Push(std::span<const float> interleaved, const OnHop& on_hop) {
  impl_->Push(interleaved, on_hop);
}
void LiveSeparator::Finish(const OnHop& on_hop) { impl_->Finish(on_hop); }
std::int64_t LiveSeparator::position() const { return impl_->position(); }
std::span<const std::uint64_t> LiveSeparator::sources() const { return impl_->sources(); }
std::span<const float> LiveSeparator::Render(const Focus& focus, Overlap& overlap) {
  return impl_->Render(focus, overlap);
}

}  // namespace pelorus
