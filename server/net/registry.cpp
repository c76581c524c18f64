#include "server/net/registry.h"

#include <algorithm>
#include <cmath>

#include "proto/arrays/array_json.h"
#include "proto/text.h"
#include "server/net/logging.h"
#include "server/pipeline/clock.h"

namespace pelorus::net {
namespace {

constexpr double kBytesPerMib = 1 << 20;
// Beside its pipeline, a stream has a piece of input as bytes and as floats.
constexpr std::size_t kBufferBytes = 320 << 10;

std::size_t BytesFor(const Plan& plan) { return plan.memory_bytes + kBufferBytes; }

std::string Mib(std::size_t bytes) {
  return FormatNumber(std::ceil(static_cast<double>(bytes) / kBytesPerMib)) + " MiB";
}

Plan PlanWithinLimits(StreamConfig config, Keep keep, const Limits& limits) {
  if (config.channels > limits.channels) {
    throw OverLimit("\"channels\" is " + std::to_string(config.channels), limits.channels, "max_channels",
                    "Send fewer");
  }
  if (config.sample_rate_hz > limits.sample_rate_hz) {
    throw OverLimit("\"sample_rate\" is " + FormatNumber(config.sample_rate_hz), limits.sample_rate_hz,
                    "max_sample_rate", "Send a lower rate");
  }
  if (config.tuning.rank.value_or(0) > limits.rank) {
    throw OverLimit("\"rank\" is " + std::to_string(*config.tuning.rank), limits.rank, "max_rank",
                    "Ask for less");
  }
  CheckArrayFitsStream(config.array, config.channels);
  Plan plan = MakePlan(config);
  if (plan.rank > limits.rank) {  // The sender left the rank to us.
    config.tuning.rank = limits.rank;
    plan = MakePlan(config);
  }
  if (keep == Keep::kSummary) plan.memory_bytes *= 2;  // The evidence kept is about as much again.
  if (static_cast<double>(BytesFor(plan)) > limits.stream_memory_mib * kBytesPerMib) {
    throw OverLimit("This stream needs " + Mib(BytesFor(plan)), limits.stream_memory_mib,
                    "max_stream_memory_mib",
                    "Use a narrower \"band\", a shorter \"window\" or a smaller \"fft_size\"");
  }
  return plan;
}

StreamStatus StatusOf(const Stream& stream, std::shared_ptr<const Publication> newest,
                      std::optional<StreamEnd> end = std::nullopt) {
  const StreamCounters& counters = stream.counters();
  return {stream.info(),       std::move(newest),      end,
          stream.calibrated(), counters.samples,       counters.records,
          counters.skipped,    stream.SilentSeconds(), stream.history()};
}

std::string SomeNames(const std::vector<std::string_view>& names) {
  constexpr std::size_t kShown = 8;
  std::string text;
  for (std::size_t i = 0; i < std::min(names.size(), kShown); ++i)
    text += (i > 0 ? ", " : "") + Quote(names[i]);
  return names.size() > kShown ? text + " and " + std::to_string(names.size() - kShown) + " more" : text;
}

}  // namespace

InputError ShuttingDown() { return {"shutting_down", "The service is stopping. Reconnect in a moment."}; }

InputError OverLimit(const std::string& what, double limit, const std::string& setting,
                     const std::string& remedy) {
  return {"over_limit", what + ", but the limit is " + FormatNumber(limit) + ". " + remedy +
                            ", or raise the service's \"" + setting + "\"."};
}

Registry::Registry(const Limits& limits, ThreadPool& solvers, Metrics& metrics)
    : limits_(limits), solvers_(solvers), metrics_(metrics) {}

std::shared_ptr<Stream> Registry::Admit(const Application& application, std::weak_ptr<Sender> sender) {
  Plan plan = PlanWithinLimits(application.config, application.keep, limits_);
  const std::size_t bytes = BytesFor(plan);
  const std::lock_guard lock(mutex_);
  if (draining_) throw ShuttingDown();
  // The name comes first, so that a sender can replace its own dead link in a full service.
  const std::string name = ClaimName(application);
  if (const auto refusal = RefusalLocked()) throw *refusal;
  if (static_cast<double>(reserved_bytes_ + bytes) > limits_.memory_mib * kBytesPerMib) {
    throw OverLimit("With this one the streams would need " + Mib(reserved_bytes_ + bytes),
                    limits_.memory_mib, "max_memory_mib", "Wait for a stream to end");
  }
  auto info = std::make_shared<const StreamInfo>(
      StreamInfo{name, application.format, std::move(plan), application.pace, UnixSeconds()});
  auto stream = std::make_shared<Stream>(std::move(info), application.keep, std::move(sender), *this,
                                         solvers_, metrics_);
  live_[name].stream = stream;
  reserved_bytes_ += bytes;
  return stream;
}

std::string Registry::ClaimName(const Application& application) {
  std::string name = application.name;
  for (int number = 2; application.may_rename && live_.contains(name); ++number)
    name = application.name + "-" + std::to_string(number);
  if (!live_.contains(name)) return name;

  Stream& holder = *live_.at(name).stream;
  const std::string silence = FormatNumber(limits_.takeover_s) + " s";
  if (application.own_name && holder.SilentSeconds() >= limits_.takeover_s) {
    holder.Evict(InputError("replaced", "This connection sent nothing for " + silence +
                                            ", and a new sender has taken the stream's name."));
  }
  if (holder.IsEnding())
    throw NameInUse("The last stream named " + Quote(name) + " is still ending. Try again in a moment.",
                    true);
  throw NameInUse("\"stream\" is " + Quote(name) +
                      ", but another sender has that name. Choose another, or try again once that sender has "
                      "been silent for " +
                      silence + ".",
                  application.own_name && holder.IsCatchingUp());
}

void Registry::Announce(const Stream& stream) {
  const std::string& name = stream.info()->name;
  const std::lock_guard lock(mutex_);
  live_.at(name).announced = true;
  ++metrics_.streams_started;
  std::erase_if(ended_, [&](const Ended& ended) { return ended.status.info->name == name; });
  for (const auto& subscriber : *subscribers_)
    subscriber->Offer({StreamEvent::Kind::kStarted, stream.info(), nullptr});
}

void Registry::Publish(const StreamEvent& record) {
  std::unique_lock lock(mutex_);
  Live& live = live_.at(record.stream->name);
  live.newest = record.publication;
  if (std::ranges::any_of(live.newest->record().sources, &Source::active)) live.last_sounding = live.newest;
  const std::shared_ptr<const Subscribers> subscribers = subscribers_;
  lock.unlock();
  for (const auto& subscriber : *subscribers) subscriber->Offer(record);
  surveyor_.Offer(record);
}

bool Registry::HasMapReader(const std::string& stream) const {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<const Subscribers> subscribers = subscribers_;
  lock.unlock();
  return std::ranges::any_of(*subscribers, [&](const auto& reader) { return reader->WantsMapOf(stream); });
}

void Registry::PublishPositions(const Survey& survey) {
  std::unique_lock lock(mutex_);
  const std::shared_ptr<const Subscribers> subscribers = subscribers_;
  lock.unlock();
  for (const auto& subscriber : *subscribers) subscriber->OfferPositions(survey);
}

void Registry::Retire(const Stream& stream, StreamEnd end) {
  const std::lock_guard lock(mutex_);
  const Live live = std::move(live_.extract(stream.info()->name).mapped());
  reserved_bytes_ -= BytesFor(stream.info()->plan);
  retired_.notify_all();
  if (!live.announced) return;
  const StreamStatus status = StatusOf(stream, live.newest, end);
  ++metrics_.streams_ended.at(static_cast<std::size_t>(end));
  ended_.push_back({status, NowSeconds()});
  ForgetOldStreams();
  const StreamEvent event{StreamEvent::Kind::kEnded, stream.info(), nullptr, end};
  for (const auto& subscriber : *subscribers_) subscriber->Offer(event);
  surveyor_.Offer(event);
  LogInfo("Stream " + Quote(status.info->name) + " ended (" + std::string(ToString(end)) +
          "): " + std::to_string(status.samples) + " samples, " + std::to_string(status.records) +
          " records, " + std::to_string(status.skipped) + " skipped.");
}

void Registry::ReserveAudio(const Plan& plan, std::size_t bytes) {
  if (static_cast<double>(BytesFor(plan) + bytes) > limits_.stream_memory_mib * kBytesPerMib) {
    throw OverLimit("With its audio this stream needs " + Mib(BytesFor(plan) + bytes),
                    limits_.stream_memory_mib, "max_stream_memory_mib",
                    "Send fewer channels or a lower rate");
  }
  const std::lock_guard lock(mutex_);
  if (static_cast<double>(reserved_bytes_ + bytes) > limits_.memory_mib * kBytesPerMib) {
    throw OverLimit("With this audio the streams would need " + Mib(reserved_bytes_ + bytes),
                    limits_.memory_mib, "max_memory_mib", "Wait for a stream to end");
  }
  reserved_bytes_ += bytes;
}

void Registry::ReleaseAudio(std::size_t bytes) {
  const std::lock_guard lock(mutex_);
  reserved_bytes_ -= bytes;
}

void Registry::ForgetOldStreams() {
  const double oldest_s = NowSeconds() - limits_.keep_ended_s;
  std::erase_if(ended_, [&](const Ended& ended) { return ended.end_s < oldest_s; });
  if (std::ssize(ended_) > limits_.ended_streams)
    ended_.erase(ended_.begin(), ended_.end() - limits_.ended_streams);
}

void Registry::Subscribe(const std::shared_ptr<Subscriber>& subscriber) {
  const std::lock_guard lock(mutex_);
  auto subscribers = std::make_shared<Subscribers>(*subscribers_);
  subscribers->push_back(subscriber);
  subscribers_ = std::move(subscribers);
  for (const auto& [name, live] : live_) {
    if (live.announced) subscriber->Offer({StreamEvent::Kind::kStarted, live.stream->info(), nullptr});
  }
}

void Registry::Unsubscribe(const Subscriber& subscriber) {
  const std::lock_guard lock(mutex_);
  auto subscribers = std::make_shared<Subscribers>(*subscribers_);
  std::erase_if(*subscribers, [&](const auto& other) { return other.get() == &subscriber; });
  subscribers_ = std::move(subscribers);
}

std::vector<StreamStatus> Registry::Statuses() {
  std::vector<StreamStatus> statuses;
  const std::lock_guard lock(mutex_);
  ForgetOldStreams();
  for (const auto& [name, live] : live_) {
    if (live.announced) statuses.push_back(StatusOf(*live.stream, live.newest));
  }
  for (const Ended& ended : ended_) statuses.push_back(ended.status);
  std::sort(statuses.begin(), statuses.end(),
            [](const auto& a, const auto& b) { return a.info->name < b.info->name; });
  return statuses;
}

StreamStatus Registry::Find(const std::string& name) {
  ForgetOldStreams();
  const auto status_of = [](const Live& live) { return StatusOf(*live.stream, live.newest); };
  if (const auto found = live_.find(name); found != live_.end() && found->second.announced) {
    return status_of(found->second);
  }
  std::vector<std::string_view> names;
  for (const auto& [running, live] : live_) {
    if (live.announced) names.push_back(running);
  }
  if (name.empty()) {
    if (names.size() > 1) {
      throw InputError("ambiguous_stream",
                       "Several streams are running. Set \"stream\" to one of " + SomeNames(names) + ".");
    }
    if (!names.empty()) return status_of(live_.at(std::string(names.front())));
    if (!ended_.empty()) return ended_.back().status;
  }
  for (const Ended& ended : ended_) {
    if (ended.status.info->name == name) return ended.status;
    names.push_back(ended.status.info->name);
  }
  if (names.empty()) {
    throw InputError("no_stream", "There is no stream" + (name.empty() ? "" : " " + Quote(name)) +
                                      " yet. Start one with `pelorus send`.");
  }
  throw InputError("no_stream",
                   "There is no stream " + Quote(name) + ". The streams are " + SomeNames(names) + ".");
}

StreamStatus Registry::Status(const std::string& name) {
  const std::lock_guard lock(mutex_);
  return Find(name);
}

bool Registry::AskForMap(const std::string& name) {
  const std::lock_guard lock(mutex_);
  const StreamStatus status = Find(name);
  if (status.end) return false;
  live_.at(status.info->name).stream->AskForMap();
  return !status.newest || !status.newest->record().map;
}

std::shared_ptr<const Publication> Registry::Newest(const std::string& name, bool with_map) {
  const StreamStatus status = Status(name);
  if (status.newest && with_map && !status.newest->record().map) {
    throw InputError("no_map", "Stream " + Quote(status.info->name) +
                                   (status.end ? " ended while nobody asked for its map. Ask while it runs."
                                               : " will have a map in its next record, which has not come "
                                                 "yet. Ask again, or subscribe."));
  }
  if (status.newest) return status.newest;
  throw InputError("no_record", "Stream " + Quote(status.info->name) +
                                    (status.end ? " ended before its first record. Send more samples."
                                                : " has no record yet. Ask again, or subscribe."));
}

std::shared_ptr<const Publication> Registry::LastSounding(const std::string& name) {
  const std::lock_guard lock(mutex_);
  const StreamStatus status = Find(name);
  return status.end ? nullptr : live_.at(status.info->name).last_sounding;
}

std::shared_ptr<Stream> Registry::Running(const std::string& name) {
  const std::lock_guard lock(mutex_);
  const StreamStatus status = Find(name);
  if (!status.end) return live_.at(status.info->name).stream;
  throw InputError("no_stream", "Stream " + Quote(status.info->name) + " has ended. Name a running stream.");
}

std::optional<InputError> Registry::Refusal() const {
  const std::lock_guard lock(mutex_);
  return RefusalLocked();
}

std::optional<InputError> Registry::RefusalLocked() const {
  if (draining_) return ShuttingDown();
  if (std::ssize(live_) < limits_.streams) return std::nullopt;
  return OverLimit("Another stream would make " + std::to_string(live_.size() + 1), limits_.streams,
                   "max_streams", "Wait for one to end");
}

void Registry::WriteMetrics(MetricsText& out) {
  std::vector<StreamStatus> running = Statuses();
  std::erase_if(running, [](const StreamStatus& status) { return status.end.has_value(); });
  out.AddSingle("pelorus_streams", "gauge", "Running streams.", static_cast<double>(running.size()));
  const auto for_each_stream = [&](std::string_view name, std::uint64_t StreamStatus::*count,
                                   std::string_view help) {
    out.Describe(name, "counter", help);
    for (const StreamStatus& status : running)
      out.Add(static_cast<double>(status.*count), "stream", status.info->name);
  };
  for_each_stream("pelorus_stream_samples_total", &StreamStatus::samples,
                  "Samples taken from a running stream.");
  for_each_stream("pelorus_stream_solves_total", &StreamStatus::records,
                  "Windows solved of a running stream.");
  for_each_stream("pelorus_stream_skipped_solves_total", &StreamStatus::skipped,
                  "Windows skipped of a running stream.");
  out.AddSingle("pelorus_listeners", "gauge", "Clients and bridges that take audio, or wait for it.",
                auditorium_.size());
  const std::lock_guard lock(mutex_);
  out.AddSingle("pelorus_reserved_memory_bytes", "gauge", "What counts towards max_memory_mib.",
                static_cast<double>(reserved_bytes_));
  out.AddSingle("pelorus_subscribers", "gauge", "Readers and bridges that follow streams.",
                static_cast<double>(subscribers_->size()));
}

void Registry::Drain(double deadline_s) {
  std::unique_lock lock(mutex_);
  draining_ = true;
  for (const auto& [name, live] : live_) live.stream->Evict(ShuttingDown());
  retired_.wait_for(lock, std::chrono::duration<double>(deadline_s - NowSeconds()),
                    [this] { return live_.empty(); });
}

}  // namespace pelorus::net
