// pelorus/doa.h, on the pipeline that the program uses.
#include <algorithm>
#include <bit>
#include <cmath>

#include "core/doa/input_error.h"
#include "pelorus/doa.h"
#include "proto/formats/samples.h"
#include "proto/json_fields.h"
#include "proto/service/record_json.h"
#include "proto/text.h"
#include "server/library/stream_setup.h"
#include "server/pipeline/clock.h"
#include "server/pipeline/exact_pace.h"
#include "server/pipeline/separation.h"

namespace pelorus::doa {
namespace {

constexpr std::size_t kDecodedBytes = 1 << 16;  // At a time.

std::string ArrayJson(const std::vector<Vector>& sensors) {
  std::string rows;
  for (const auto& [x, y, z] : sensors) {
    if (!std::isfinite(x + y + z)) throw Error("bad_array", "A sensor's position is NaN or infinite.");
    rows += (rows.empty() ? "" : ",") + JsonList({x, y, z});
  }
  return R"({"sensors":[)" + rows + "]}";
}

Source Published(const pelorus::Source& source, bool steering) {
  const Vec3 direction = ReportedDirection(source);
  return {
      .id = source.id,
      .azimuth_deg = source.azimuth_deg,
      .elevation_deg = source.elevation_deg,
      .direction = {direction.x, direction.y, direction.z},
      .std_deg = source.std_deg,
      .confidence = source.confidence,
      .power_db = source.power_db,
      .band_hz = {source.band.low_hz, source.band.high_hz},
      .active = source.active,
      .range_m = source.range ? std::optional(source.range->metres) : std::nullopt,
      .range_std_m = source.range ? std::optional(source.range->std_m) : std::nullopt,
      .slowness_s_per_km = source.slowness_s_per_km,
      .steering = steering ? Steering{source.steering.frequencies_hz, source.steering.vectors} : Steering()};
}

}  // namespace

class Estimator::Impl {
 public:
  Impl(const std::string& array, double sample_rate_hz, const Options& options) try
      : keeps_summary_(options.summary),
        keeps_sound_(options.sound),
        setup_(SetUpStream(array, sample_rate_hz, options)),
        pipeline_(setup_.plan, Pace::kExact, options.summary ? Keep::kSummary : Keep::kNothing),
        context_{setup_.name, 0, options.steering, Placement(setup_.plan).pose(), options.map} {
    pipeline_.SetMapWanted(options.map);
    if (options.sound) pipeline_.SetAudience(HearEverySource(std::bind_front(&Impl::KeepSound, this)));
  } catch (const InputError& error) {
    throw Error(error.code(), error.what());
  }

  [[nodiscard]] const StreamSetup& setup() const { return setup_; }
  [[nodiscard]] const StreamConfig& config() const { return setup_.plan.config; }

  std::vector<Record> Push(std::span<const float> samples) {
    CheckBlock(samples.size());
    std::vector<Record> records;
    PushAndSolve(pipeline_, samples, Collector(records));
    return records;
  }

  std::vector<Record> Push(std::span<const std::int16_t> samples) {
    CheckBlock(samples.size());
    std::vector<Record> records;
    const std::string_view bytes(reinterpret_cast<const char*>(samples.data()), samples.size_bytes());
    for (std::size_t at = 0; at < bytes.size(); at += kDecodedBytes)
      PushAndSolve(pipeline_, integers_.Decode(bytes.substr(at, kDecodedBytes)), Collector(records));
    return records;
  }

  std::vector<Record> Finish() {
    std::vector<Record> records;
    if (!std::exchange(finished_, true)) FinishAndSolve(pipeline_, Collector(records));
    return records;
  }

  Record Summary() {
    if (!keeps_summary_) throw Error("bad_usage", "Summary needs an estimator made with Options::summary.");
    return Published(pipeline_.Summary());
  }

  std::vector<Sound> TakeSound() {
    if (!keeps_sound_) throw Error("bad_usage", "TakeSound needs an estimator made with Options::sound.");
    return std::exchange(sounds_, {});
  }

 private:
  void CheckBlock(std::size_t numbers) const {
    if (finished_)
      throw Error("bad_usage", "The stream has been finished. Make a new estimator for more samples.");
    if (numbers % config().floats_per_frame() == 0) return;
    throw Error("bad_samples",
                Format("The block has %zu numbers, but a sample frame has %zu. Push whole frames.", numbers,
                       config().floats_per_frame()));
  }

  OnRecord Collector(std::vector<Record>& records) {
    return [this, &records](const pelorus::Record& record) { records.push_back(Published(record)); };
  }

  Record Published(const pelorus::Record& record) {
    context_.unix_time_s = UnixSeconds();
    Record published{record.seq, record.t_start_s, record.t_end_s, {}, {}, RecordLine(record, context_)};
    published.json.pop_back();  // The line feed.
    for (const pelorus::Source& source : record.sources)
      published.sources.push_back(doa::Published(source, context_.steering));
    for (const pelorus::Warning& warning : record.warnings)
      published.warnings.push_back({warning.code, warning.message, warning.channels});
    return published;
  }

  void KeepSound(std::uint64_t id, std::int64_t position, std::span<const float> samples) {
    auto sound =
        std::find_if(sounds_.rbegin(), sounds_.rend(), [&](const Sound& s) { return s.source == id; });
    const int floats = config().iq ? 2 : 1;
    if (sound == sounds_.rend() || sound->first_frame + std::ssize(sound->samples) / floats != position) {
      sounds_.push_back({id, position, {}});
      sound = sounds_.rbegin();
    }
    sound->samples.insert(sound->samples.end(), samples.begin(), samples.end());
  }

  const bool keeps_summary_;
  const bool keeps_sound_;
  const StreamSetup setup_;
  Pipeline pipeline_;
  RecordContext context_;
  SampleDecoder integers_{{Encoding::kSigned, 2, std::endian::native == std::endian::big, config().iq},
                          config().channels};
  std::vector<Sound> sounds_;
  bool finished_ = false;
};

Estimator::Estimator(const std::string& array, double sample_rate_hz, const Options& options)
    : impl_(std::make_unique<Impl>(array, sample_rate_hz, options)) {}
Estimator::Estimator(const std::vector<Vector>& sensors, double sample_rate_hz, const Options& options)
    : Estimator(ArrayJson(sensors), sample_rate_hz, options) {}
Estimator::Estimator(Estimator&& other) noexcept = default;
Estimator& Estimator::operator=(Estimator&& other) noexcept = default;
Estimator::~Estimator() = default;

int Estimator::channels() const { return impl_->config().channels; }
const std::vector<std::string>& Estimator::notes() const { return impl_->setup().notes; }

std::string Estimator::SettingsJson() const {
  const StreamSetup& setup = impl_->setup();
  return std::string(
      Trim(AcceptedLine(setup.plan, setup.name, impl_->config().iq ? "cf32le" : "f32le", "exact")));
}

std::vector<Record> Estimator::Push(std::span<const float> samples) { return impl_->Push(samples); }
std::vector<Record> Estimator::Push(std::span<const std::int16_t> samples) { return impl_->Push(samples); }

std::vector<Record> Estimator::Push(std::span<const std::complex<float>> samples) {
  if (!impl_->config().iq)
    throw Error("bad_samples", "Complex samples need an estimator made with Options::iq.");
  return impl_->Push(std::span(reinterpret_cast<const float*>(samples.data()), 2 * samples.size()));
}

std::vector<Record> Estimator::Finish() { return impl_->Finish(); }
Record Estimator::Summary() { return impl_->Summary(); }
std::vector<Sound> Estimator::TakeSound() { return impl_->TakeSound(); }

}  // namespace pelorus::doa
