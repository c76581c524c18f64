// Sound cards for a machine that has none: an ALSA plugin that records in real time, and, when preloaded,
// the calls that list the cards. conftest.py describes the files in $TEST_CARDS that control them.
#define PIC  // So that ALSA's headers declare a plugin that is loaded at run time.
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <sys/timerfd.h>

#include <chrono>
#include <cstdint>
#include <cstring>
#include <fstream>
#include <optional>
#include <string>

namespace {

constexpr int kMostCards = 8;
constexpr int kCaptureDevice = 1;  // Device 0 only plays.
constexpr unsigned kBufferFrames = 8192;

std::string PathOf(const std::string& name) { return std::getenv("TEST_CARDS") + ("/" + name); }

// The number in a file, or 0.
int ErrorIn(const std::string& name) {
  int error = 0;
  std::ifstream(PathOf(name)) >> error;
  return error;
}

struct Card {
  std::string id, format, description;
  unsigned channels = 0, rate_hz = 0;
};

std::optional<Card> CardAt(int number) {
  Card card;
  std::ifstream file(PathOf(std::to_string(number)));
  file >> card.id >> card.channels >> card.rate_hz >> card.format >> std::ws;
  return std::getline(file, card.description) ? std::optional(card) : std::nullopt;
}

struct Stream {
  snd_pcm_ioplug_t io{};
  int number = 0;
  std::uint64_t first_frame = 0;

  static Stream& Of(snd_pcm_ioplug_t* io) { return *static_cast<Stream*>(io->private_data); }

  [[nodiscard]] std::uint64_t FrameNow() const {
    const std::chrono::duration<double> now = std::chrono::steady_clock::now().time_since_epoch();
    return static_cast<std::uint64_t>(now.count() * io.rate);
  }
};

snd_pcm_sframes_t Pointer(snd_pcm_ioplug_t* io) {
  if (io->state != SND_PCM_STATE_RUNNING || ErrorIn("stalled") != 0) return 0;
  const std::uint64_t recorded = Stream::Of(io).FrameNow() - Stream::Of(io).first_frame;
  return recorded - io->appl_ptr > io->buffer_size ? -EPIPE : static_cast<snd_pcm_sframes_t>(recorded);
}

// Each sample is the number of its frame by the clock, so that a test can see what was lost.
snd_pcm_sframes_t Transfer(snd_pcm_ioplug_t* io, const snd_pcm_channel_area_t* areas,
                           snd_pcm_uframes_t offset, snd_pcm_uframes_t frames) {
  if (!CardAt(Stream::Of(io).number)) return -ENODEV;
  if (const int error = ErrorIn("read-error"); error != 0 && unlink(PathOf("read-error").c_str()) == 0)
    return -error;
  const std::size_t bytes = snd_pcm_format_size(io->format, 1);
  char* next = static_cast<char*>(areas[0].addr) + offset * io->channels * bytes;
  for (std::uint64_t i = 0; i < frames * io->channels; ++i, next += bytes) {
    const std::uint64_t frame = Stream::Of(io).first_frame + io->appl_ptr + i / io->channels;
    std::memcpy(next, &frame, bytes);
  }
  return static_cast<snd_pcm_sframes_t>(frames);
}

const snd_pcm_ioplug_callback_t kCallbacks = [] {
  snd_pcm_ioplug_callback_t callbacks{};
  callbacks.start = [](snd_pcm_ioplug_t* io) {
    Stream::Of(io).first_frame = Stream::Of(io).FrameNow();
    const itimerspec period{{0, 20'000'000}, {0, 20'000'000}};
    return timerfd_settime(io->poll_fd, 0, &period, nullptr);
  };
  callbacks.stop = [](snd_pcm_ioplug_t*) { return 0; };
  callbacks.pointer = Pointer;
  callbacks.transfer = Transfer;
  callbacks.poll_revents = [](snd_pcm_ioplug_t* io, pollfd*, unsigned, unsigned short* events) {
    std::uint64_t periods = 0;
    *events = read(io->poll_fd, &periods, sizeof periods) > 0 ? POLLIN : 0;
    return 0;
  };
  callbacks.close = [](snd_pcm_ioplug_t* io) {
    close(io->poll_fd);
    delete &Stream::Of(io);
    return 0;
  };
  return callbacks;
}();

int Open(snd_pcm_t** pcm, const char* name, int number, const Card& card, int mode) {
  auto* stream = new Stream{.number = number};
  snd_pcm_ioplug_t* io = &stream->io;
  io->version = SND_PCM_IOPLUG_VERSION;
  io->flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA;
  io->poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK);
  io->poll_events = POLLIN;
  io->callback = &kCallbacks;
  io->private_data = stream;
  if (const int error = snd_pcm_ioplug_create(io, name, SND_PCM_STREAM_CAPTURE, mode); error < 0)
    return error;
  const snd_pcm_format_t format = snd_pcm_format_value(card.format.c_str());
  const unsigned access[] = {SND_PCM_ACCESS_RW_INTERLEAVED, SND_PCM_ACCESS_MMAP_INTERLEAVED}, code = format;
  const auto buffer_bytes = static_cast<unsigned>(snd_pcm_format_size(format, kBufferFrames * card.channels));
  snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_ACCESS, 2, access);
  snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_FORMAT, 1, &code);
  snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_CHANNELS, 1, &card.channels);
  snd_pcm_ioplug_set_param_list(io, SND_PCM_IOPLUG_HW_RATE, 1, &card.rate_hz);
  snd_pcm_ioplug_set_param_minmax(io, SND_PCM_IOPLUG_HW_BUFFER_BYTES, 1024, buffer_bytes);
  *pcm = io->pcm;
  return 0;
}

thread_local Card listed;  // The one whose control is open.

}  // namespace

extern "C" {

SND_PCM_PLUGIN_DEFINE_FUNC(fake) {
  static_cast<void>(root);
  snd_config_t* node = nullptr;
  const char* wanted = "";
  if (stream != SND_PCM_STREAM_CAPTURE || snd_config_search(conf, "card", &node) < 0) return -EINVAL;
  snd_config_get_string(node, &wanted);
  for (int number = 0; number < kMostCards; ++number) {
    const std::optional<Card> card = CardAt(number);
    if (!card || (card->id != wanted && std::to_string(number) != wanted)) continue;
    return ErrorIn("open-error") != 0 ? -ErrorIn("open-error") : Open(pcmp, name, number, *card, mode);
  }
  SNDERR("Cannot get card index for %s", wanted);
  return -ENODEV;
}
SND_PCM_PLUGIN_SYMBOL(fake)

int snd_card_next(int* number) {
  while (++*number < kMostCards) {
    if (CardAt(*number)) return 0;
  }
  *number = -1;
  return 0;
}

int snd_ctl_open(snd_ctl_t** control, const char* name, int /*mode*/) {
  listed = CardAt(std::atoi(name + std::strlen("hw:"))).value_or(Card());
  *control = nullptr;
  return listed.id.empty() ? -ENODEV : 0;
}

int snd_ctl_card_info(snd_ctl_t*, snd_ctl_card_info_t*) { return 0; }
const char* snd_ctl_card_info_get_id(const snd_ctl_card_info_t*) { return listed.id.c_str(); }
const char* snd_ctl_card_info_get_name(const snd_ctl_card_info_t*) { return listed.description.c_str(); }

int snd_ctl_pcm_next_device(snd_ctl_t*, int* device) {
  *device = *device < kCaptureDevice ? *device + 1 : -1;
  return 0;
}

int snd_ctl_pcm_info(snd_ctl_t*, snd_pcm_info_t* info) {
  return snd_pcm_info_get_device(info) == kCaptureDevice ? 0 : -ENOENT;
}

int access(const char* path, int mode) {
  if (!std::string(path).starts_with("/dev/snd/")) return faccessat(AT_FDCWD, path, mode, 0);
  errno = ErrorIn("open-error") == EACCES ? EACCES : ENOENT;
  return -1;
}

}  // extern "C"
