// The sample port: a connection is a stream.
#include <algorithm>
#include <cmath>
#include <utility>

#include "proto/service/stream_header.h"
#include "proto/text.h"
#include "server/net/access.h"
#include "server/net/logging.h"
#include "server/net/messages.h"
#include "server/net/session.h"
#include "server/pipeline/clock.h"

namespace pelorus::net {
namespace {

// A sender that closes and reconnects at once can be here before its old connection's end has been read.
constexpr double kNameGraceS = 0.25;
constexpr double kNameRetryS = 0.02;
constexpr double kFirstLookS = 0.1;         // For a chance to answer, before the ticks take over.
constexpr double kAwaitsAnswerS = 1;        // A sender that is this long silent may be waiting for one.
constexpr double kLiveLeadS = 1;            // What a live sender may have had in its buffers.
constexpr double kLongestGatheringS = 0.1;  // Of samples that wait in the socket.

StreamHeader HeaderFromSettings(const StreamDefaults& defaults) {
  StreamHeader header;
  header.format = FindSampleFormat(defaults.format);
  header.sample_rate_hz = defaults.sample_rate_hz;
  header.channels = defaults.channels;
  header.center_frequency_hz = defaults.center_frequency_hz;
  header.array = defaults.array;
  header.speed = defaults.speed;
  header.tuning = defaults.tuning;
  header.exact_pace = defaults.exact_pace;
  return header;
}

class IngestSession final : public Session, public Sender {
 public:
  IngestSession(Context& shared, std::unique_ptr<Connection> connection)
      : Session(shared, std::move(connection)), header_(HeaderFromSettings(shared.settings.stream)) {}

 private:
  enum class Phase {
    kOpening,
    kJsonHeader,
    kWavHeader,
    kAdmitting,
    kBuilding,  // The stream is the builder thread's.
    kStreaming,
    kFinishing,
  };

  void OnInput(std::string_view bytes) override {
    if (phase_ == Phase::kStreaming) return Ingest(bytes);
    if (phase_ == Phase::kFinishing) {
      Discard(bytes);
      return Read();
    }
    Keep(bytes);
    if (phase_ == Phase::kOpening) ReadOpening();
    if (phase_ == Phase::kJsonHeader) ReadJsonHeader();
    if (phase_ == Phase::kWavHeader) ReadWavHeader();
    if (phase_ != Phase::kAdmitting) return Read();
    if (!TokenMatches(context().settings.access.send_token, header_.token)) {
      throw InputError("unauthorized",
                       "The JSON header needs \"token\", with the service's token for sending.");
    }
    Admit(NowSeconds());
  }

  void OnInputEnd() override {
    if (phase_ == Phase::kStreaming) return FinishAtInputEnd();
    if (phase_ == Phase::kFinishing) return;
    if (phase_ == Phase::kOpening && kept().empty()) return Close();  // A load balancer's probe.
    if (phase_ == Phase::kJsonHeader) ParseStreamHeader(kept(), header_, limits().json_depth);
    throw InputError("bad_header",
                     "The connection ended within the header. A JSON header ends with a newline, "
                     "and the samples follow it.");
  }

  void OnTick() override {
    if (phase_ < Phase::kAdmitting && AgeSeconds() > limits().header_timeout_s) {
      throw InputError("timeout", "No whole header came within " + FormatNumber(limits().header_timeout_s) +
                                      " s. This port expects a line of JSON or a WAV header." + PortGuide());
    }
    if (phase_ == Phase::kStreaming && MayAnswer()) Answer();
    if (phase_ == Phase::kStreaming && unpushed_.empty() && QuietSeconds() > limits().idle_timeout_s) {
      EndWith(InputError("timeout", "No samples came for " + FormatNumber(limits().idle_timeout_s) +
                                        " s. Reconnect, or raise the service's \"idle_timeout\"."));
    }
    if (StalledSeconds() > limits().idle_timeout_s) StopHoldingBack();
  }

  void OnWritten() override {
    if (stream_ && phase_ >= Phase::kStreaming && held_back_.exchange(false)) stream_->Wake();
  }

  // A sender that never reads may close with samples still on their way, and those count.
  void OnWriteFailed() override { StopHoldingBack(); }

  void OnClosing() override {
    if (phase_ == Phase::kStreaming) Finish(StreamEnd::kError);
    StopHoldingBack();
  }

  void ReadOpening() {
    const Opening opening = ClassifyOpening(kept());
    if (opening == Opening::kUndecided) return;
    RejectWebClient(opening);
    CheckAdmitted();
    const bool headerless = header_.format.has_value();
    if (opening == Opening::kJson || (!headerless && SkipPreamble(kept()).starts_with('{'))) {
      Consume(kept().size() - SkipPreamble(kept()).size());
      phase_ = Phase::kJsonHeader;
    } else if (opening == Opening::kWav) {
      phase_ = Phase::kWavHeader;
    } else if (opening == Opening::kCompressedAudio) {
      throw InputError("bad_header",
                       "This is FLAC or Ogg, but the port takes WAV or bare samples. Use `pelorus "
                       "send FILE`, or `sox FILE -t wav -`.");
    } else if (headerless) {
      phase_ = Phase::kAdmitting;
    } else {
      throw InputError("bad_header",
                       "The stream opens with neither a line of JSON nor a WAV header. For bare "
                       "samples, start the service with --format, --sample-rate, --channels and "
                       "--array." +
                           PortGuide());
    }
  }

  void ReadJsonHeader() {
    const std::optional<std::string> line = TakeLine();
    if (!line) return;
    header_ = ParseStreamHeader(*line, header_, limits().json_depth);
    sent_json_ = true;
    phase_ = header_.wav ? Phase::kWavHeader : Phase::kAdmitting;
  }

  void ReadWavHeader() {
    const std::optional<WavHeader> wav = ParseWavHeader(kept(), limits().line_bytes);
    if (!wav) return;
    ApplyWavHeader(*wav, header_);
    data_bytes_left_ = wav->data_bytes;
    Consume(wav->header_bytes);
    phase_ = Phase::kAdmitting;
  }

  void Admit(double first_try_s, bool may_rename = false) {
    if (closing()) return;
    const double waited_s = NowSeconds() - first_try_s;
    const bool named = !header_.stream.empty();
    const StreamConfig config = ToStreamConfig(header_);
    const auto keep = header_.results && header_.summary ? Keep::kSummary : Keep::kNothing;
    try {
      stream_ = context().registry.Admit({.name = named ? header_.stream : context().settings.stream.name,
                                          .own_name = named,
                                          .may_rename = may_rename,
                                          .format = ToString(*header_.format),
                                          .config = config,
                                          .pace = header_.exact_pace ? Pace::kExact : Pace::kLive,
                                          .keep = keep},
                                         std::shared_ptr<Sender>(shared_from_this(), this));
    } catch (const NameInUse& refusal) {
      const bool hopeful =
          waited_s < kNameGraceS || (refusal.soon_free() && waited_s < limits().header_timeout_s);
      if (!hopeful && named) throw;
      return After(kNameRetryS, [this, first_try_s, hopeful] { Admit(first_try_s, !hopeful); });
    }
    phase_ = Phase::kBuilding;
    context().builder.Post([this, self = shared_from_this(), stream = stream_] {
      std::exception_ptr failure;
      try {
        stream->Start();
      } catch (...) {
        failure = std::current_exception();
      }
      Post([this, failure = std::move(failure)] { OnBuilt(failure); });
    });
  }

  void OnBuilt(const std::exception_ptr& failure) {
    phase_ = Phase::kStreaming;
    if (failure || closing()) Finish(StreamEnd::kError);
    if (failure) std::rethrow_exception(failure);
    if (phase_ != Phase::kStreaming) return;

    const StreamInfo& info = *stream_->info();
    LogInfo("Stream " + Quote(info.name) + " started from " + peer() + ": " +
            std::to_string(*header_.channels) + " channels of " + info.format + " at " +
            FormatNumber(*header_.sample_rate_hz) + " Hz.");
    for (const Warning& warning : info.plan.warnings)
      LogWarning("Stream " + Quote(info.name) + ": " + warning.message);
    decoder_.emplace(*header_.format, *header_.channels);
    outbox().SetLossless(header_.exact_pace);
    answer_ = AcceptedLine(info);
    if (header_.results || (kept().empty() && MayAnswer())) {
      Answer();
    } else {
      After(kFirstLookS, [this] { OnTick(); });
    }
    const std::string first_samples(kept());
    Consume(first_samples.size());
    Ingest(first_samples);
  }

  // A sender that closes with our answer unread resets the connection, and its kernel throws away the samples
  // that it still holds. So the answer waits while the sender is ahead of us or of real time, unless it seems
  // to be waiting itself. One that sent no JSON has asked for none, and otherwise gets it at the end.
  [[nodiscard]] bool MayAnswer() const {
    if (!unpushed_.empty() || HasUnread()) return false;
    const double sent_s = static_cast<double>(stream_->counters().samples) / *header_.sample_rate_hz;
    return QuietSeconds() >= kAwaitsAnswerS || (sent_json_ && sent_s <= AgeSeconds() + kLiveLeadS);
  }

  void Answer() {
    if (!answer_.empty()) Send(std::exchange(answer_, {}));
  }

  void Ingest(std::string_view bytes) {
    if (data_bytes_left_) {
      const std::size_t data_bytes = std::min<std::uint64_t>(bytes.size(), *data_bytes_left_);
      *data_bytes_left_ -= data_bytes;
      Discard(bytes.substr(data_bytes));
      bytes = bytes.substr(0, data_bytes);
    }
    unpushed_ = decoder_->Decode(bytes);
    PushDecoded();
  }

  // Nothing more is read until all is taken, and so TCP slows the sender.
  void PushDecoded() {
    unpushed_ = unpushed_.subspan(stream_->Push(unpushed_));
    if (!unpushed_.empty()) return;
    if (data_bytes_left_ == 0U || farewell_) Finish(StreamEnd::kClosed);
    Read(phase_ == Phase::kStreaming && answer_.empty() ? UsefulBytes() : 1);
  }

  // Waking for each small piece would cost about as much as solving the stream.
  [[nodiscard]] std::size_t UsefulBytes() const {
    const double frames = std::min(static_cast<double>(stream_->FramesUntilWork()),
                                   std::ceil(kLongestGatheringS * *header_.sample_rate_hz));
    const std::size_t bytes = static_cast<std::size_t>(frames) *
                              stream_->info()->plan.config.floats_per_frame() * header_.format->bytes;
    return std::min<std::uint64_t>(bytes - decoder_->pending_bytes(), data_bytes_left_.value_or(bytes));
  }

  void Discard(std::string_view bytes) {
    context().metrics.discarded_bytes += bytes.size();
    if (data_bytes_left_ != 0U || after_wav_.size() == kWavTailBytes) return;
    after_wav_.append(bytes.substr(0, kWavTailBytes - after_wav_.size()));
    if (ClassifyWavTail(after_wav_) == WavTail::kNoSamples) return;
    LogWarning(peer() +
               " sends more than the length that its WAV header states, and the rest is not used. "
               "Send one WAV a connection, with its true length or none.");
  }

  void FinishAtInputEnd() {
    const std::string subject = "Stream " + Quote(stream_->info()->name);
    if (WasReset()) {
      LogWarning(
          subject + " was reset by " + peer() +
          ", so its last samples may be lost. A sender should close only its sending side, and read to "
          "the end, as `nc -N` and `pelorus send` do.");
    } else if (data_bytes_left_) {
      LogWarning(subject + " was closed " + std::to_string(*data_bytes_left_) +
                 " bytes short of the length that its WAV header states.");
    }
    Finish(WasReset() ? StreamEnd::kReset : StreamEnd::kClosed);
  }

  // `end` holds unless the service has ended the stream.
  void Finish(StreamEnd end) {
    if (std::exchange(phase_, Phase::kFinishing) == Phase::kFinishing) return;
    if (decoder_) {
      context().metrics.discarded_bytes +=
          decoder_->pending_bytes() + unpushed_.size() * header_.format->bytes;
    }
    stream_->Finish(farewell_ ? EndForError(farewell_->code()) : end);
  }

  // What has been read is solved, its records go out, and then the reason.
  void EndWith(const InputError& reason) {
    if (!farewell_) farewell_ = reason;
    if (phase_ == Phase::kStreaming && unpushed_.empty()) Finish(StreamEnd::kError);
    StopHoldingBack();
  }

  // From now on this sender loses old records like any slow reader.
  void StopHoldingBack() {
    outbox().SetLossless(false);
    OnWritten();
  }

  // As a Sender, on other threads. The header no longer changes.
  void OnRecord(const Publication& publication) override {
    if (header_.results) outbox().AddRecord(publication.Json(header_.steering, header_.map));
  }

  [[nodiscard]] bool WantsMap() const override { return header_.results && header_.map; }

  [[nodiscard]] bool IsCongested() const override {
    if (!outbox().IsCongested()) return false;
    held_back_ = true;
    return outbox().IsCongested();  // The last write may have finished before the flag was set.
  }

  void OnRoom() override {
    Post([this] {
      if (phase_ == Phase::kStreaming && !unpushed_.empty()) PushDecoded();
    });
  }

  void OnEvicted(const InputError& reason) override {
    Post([this, reason] { EndWith(reason); });
  }

  void OnEnded() override {
    Post([this] {
      stream_.reset();
      if (!closing()) Answer();
      farewell_ ? Refuse(*farewell_) : CloseWhenSent();
    });
  }

  Phase phase_ = Phase::kOpening;
  StreamHeader header_;
  bool sent_json_ = false;
  std::string answer_;                            // Until it is sent.
  std::optional<std::uint64_t> data_bytes_left_;  // Where a WAV header gives a length.
  std::string after_wav_;                         // The first bytes past that length.
  std::shared_ptr<Stream> stream_;
  std::optional<SampleDecoder> decoder_;
  std::span<const float> unpushed_;  // In the decoder.
  std::optional<InputError> farewell_;
  mutable std::atomic<bool> held_back_ = false;
};

}  // namespace

std::shared_ptr<Session> MakeIngestSession(Context& context, std::unique_ptr<Connection> connection) {
  return std::make_shared<IngestSession>(context, std::move(connection));
}

}  // namespace pelorus::net
