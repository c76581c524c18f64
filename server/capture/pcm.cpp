#include "server/capture/pcm.h"

#include <algorithm>
#include <cerrno>
#include <climits>
#include <cmath>

#include "core/doa/array/geometry.h"
#include "core/doa/input_error.h"
#include "proto/text.h"
#include "server/capture/alsa.h"
#include "server/capture/cards.h"

namespace pelorus {
namespace {

constexpr int kWaitMs = 100;
constexpr unsigned kPeriodUs = 20'000;     // The delay that capture adds.
constexpr unsigned kBufferUs = 1'000'000;  // How long the reading thread may be kept from running.

constexpr int kUsualRatesHz[] = {8000,  11025, 16000, 22050,  24000,  32000, 44100,
                                 48000, 88200, 96000, 176400, 192000, 384000};

// Those that WAV holds as they are.
constexpr std::pair<SampleFormat, snd_pcm_format_t> kFormats[] = {
    {{Encoding::kSigned, 4}, SND_PCM_FORMAT_S32_LE},
    {{Encoding::kSigned, 3}, SND_PCM_FORMAT_S24_3LE},
    {{Encoding::kFloat, 4}, SND_PCM_FORMAT_FLOAT_LE},
    {{Encoding::kSigned, 2}, SND_PCM_FORMAT_S16_LE}};

// Names a run of three or more by its ends. `step(n)` is the number that would follow n in a run.
std::string RunsText(const std::vector<int>& numbers, int (*step)(int)) {
  std::string text;
  for (std::size_t first = 0; first < numbers.size();) {
    std::size_t last = first;
    while (last + 1 < numbers.size() && numbers[last + 1] == step(numbers[last])) ++last;
    text += (first > 0 ? ", " : "") + std::to_string(numbers[first]);
    if (last >= first + 2) text += " to " + std::to_string(numbers[first = last]);
    ++first;
  }
  return text;
}

}  // namespace

std::string CardOffer::ChannelsText() const {
  return RunsText(channels, [](int count) { return count + 1; });
}

std::string CardOffer::RatesText() const {
  return RunsText(rates_hz, [](int rate_hz) {
    const int* next = std::ranges::upper_bound(kUsualRatesHz, rate_hz);
    return next == std::end(kUsualRatesHz) ? 0 : *next;
  });
}

std::string CardOffer::FormatsText() const {
  std::string text;
  for (const SampleFormat& format : formats) text += (text.empty() ? "" : ", ") + ToString(format);
  return text;
}

struct Pcm::State {
  alsa::Owned<snd_pcm_t, snd_pcm_close> pcm;
  alsa::Owned<snd_pcm_hw_params_t, snd_pcm_hw_params_free> params;
  snd_pcm_uframes_t period_frames = 0;
};

Pcm::Pcm(const std::string& alsa_name) : name_(alsa_name), state_(std::make_unique<State>()) {
  alsa::Configuration();
  // With these, even "plughw" and "default" convert nothing but the format. Opening a busy card would block.
  constexpr int kMode =
      SND_PCM_NONBLOCK | SND_PCM_NO_AUTO_RESAMPLE | SND_PCM_NO_AUTO_CHANNELS | SND_PCM_NO_SOFTVOL;
  snd_pcm_t* pcm = nullptr;
  const int error = snd_pcm_open(&pcm, name_.c_str(), SND_PCM_STREAM_CAPTURE, kMode);
  if (error == -ENOENT || error == -ENODEV) RefuseCardName(name_);
  Check(error);
  state_->pcm.reset(pcm);
  snd_pcm_hw_params_t* params = nullptr;
  Check(snd_pcm_hw_params_malloc(&params));
  state_->params.reset(params);
  Check(snd_pcm_hw_params_any(pcm, params));
  if (snd_pcm_hw_params_set_access(pcm, params, SND_PCM_ACCESS_RW_INTERLEAVED) < 0 ||
      Offer().formats.empty()) {
    throw InputError("bad_setting", Quote(name_) + " has no interleaved s16le, s24le, s32le or f32le. Give " +
                                        Quote((IsCardItself() ? "plug" : "plug:") + name_) +
                                        ", with which ALSA converts the format and nothing else.");
  }
}

Pcm::~Pcm() = default;

bool Pcm::IsCardItself() const { return name_.starts_with("hw:") || name_.starts_with("plughw:"); }

CardOffer Pcm::Offer() const {
  snd_pcm_t* pcm = state_->pcm.get();
  snd_pcm_hw_params_t* params = state_->params.get();
  CardOffer offer;
  for (int count = 1; count <= kMaxSensors; ++count) {
    if (snd_pcm_hw_params_test_channels(pcm, params, count) == 0) offer.channels.push_back(count);
  }
  for (const int rate_hz : kUsualRatesHz) {
    if (snd_pcm_hw_params_test_rate(pcm, params, rate_hz, 0) == 0) offer.rates_hz.push_back(rate_hz);
  }
  if (unsigned most_hz = 0;
      offer.rates_hz.empty() && snd_pcm_hw_params_get_rate_max(params, &most_hz, nullptr) == 0)
    offer.rates_hz.push_back(static_cast<int>(most_hz));
  for (const auto& [format, code] : kFormats) {
    if (snd_pcm_hw_params_test_format(pcm, params, code) == 0) offer.formats.push_back(format);
  }
  return offer;
}

bool Pcm::SetChannels(int channels) {
  return snd_pcm_hw_params_set_channels(state_->pcm.get(), state_->params.get(), channels) == 0;
}

bool Pcm::SetRate(double rate_hz) {
  return rate_hz == std::floor(rate_hz) && rate_hz <= INT_MAX &&
         snd_pcm_hw_params_set_rate(state_->pcm.get(), state_->params.get(), static_cast<unsigned>(rate_hz),
                                    0) == 0;
}

bool Pcm::SetFormat(const SampleFormat& format) {
  const auto* found = std::ranges::find(kFormats, format, [](const auto& entry) { return entry.first; });
  return found != std::end(kFormats) &&
         snd_pcm_hw_params_set_format(state_->pcm.get(), state_->params.get(), found->second) == 0;
}

void Pcm::Prepare() {
  snd_pcm_t* pcm = state_->pcm.get();
  snd_pcm_hw_params_t* params = state_->params.get();
  unsigned period_us = kPeriodUs, buffer_us = kBufferUs;
  Check(snd_pcm_hw_params_set_period_time_near(pcm, params, &period_us, nullptr));
  Check(snd_pcm_hw_params_set_buffer_time_near(pcm, params, &buffer_us, nullptr));
  Check(snd_pcm_hw_params(pcm, params));
  Check(snd_pcm_hw_params_get_period_size(params, &state_->period_frames, nullptr));
}

void Pcm::Start() {
  Check(snd_pcm_prepare(state_->pcm.get()));
  Check(snd_pcm_start(state_->pcm.get()));
}

std::optional<std::string> Pcm::Read() {
  snd_pcm_t* pcm = state_->pcm.get();
  snd_pcm_wait(pcm, kWaitMs);  // Whatever is wrong, the read says so too.
  std::string bytes(snd_pcm_frames_to_bytes(pcm, static_cast<snd_pcm_sframes_t>(state_->period_frames)), 0);
  const snd_pcm_sframes_t frames = snd_pcm_readi(pcm, bytes.data(), state_->period_frames);
  if (frames == -EPIPE || frames == -ESTRPIPE) return std::nullopt;
  if (frames == -EAGAIN || frames == -EINTR) return "";
  Check(frames);
  bytes.resize(snd_pcm_frames_to_bytes(pcm, frames));
  return bytes;
}

std::optional<long> Pcm::WaitingFrames() const {
  const snd_pcm_sframes_t frames = snd_pcm_avail(state_->pcm.get());
  return frames < 0 ? std::nullopt : std::optional(frames);
}

void Pcm::Check(long result) const {
  if (result >= 0) return;
  const std::string card = Quote(name_);
  if (result == -ENODEV) throw CardError(card + " was unplugged.");
  if (result == -EBUSY) {
    throw CardError(card +
                    " is busy. Stop the program that records from it, which `fuser -v /dev/snd/*` names. If "
                    "that is PipeWire or PulseAudio, set the card's profile to Off there.");
  }
  if (result == -EACCES || result == -EPERM)
    throw CardError("This user may not open " + card + ". " + kIfForbidden);
  throw CardError(card + " does not work: " + alsa::Explain(result) + ".");
}

}  // namespace pelorus
