#include "server/net/stream.h"

#include <algorithm>
#include <utility>
#include <vector>

#include "proto/service/record_json.h"
#include "proto/text.h"
#include "server/net/logging.h"
#include "server/net/registry.h"
#include "server/net/thread_pool.h"
#include "server/pipeline/clock.h"

namespace pelorus {

Placement SharedPlacement::Get() const {
  const std::lock_guard lock(mutex_);
  return placement_;
}

void SharedPlacement::Move(const std::optional<Position>& position, const std::optional<Mounting>& mounting) {
  const std::lock_guard lock(mutex_);
  placement_.Move(position, mounting);
}

Publication::Publication(std::shared_ptr<const StreamInfo> stream, Record record, double unix_time)
    : stream_(std::move(stream)), record_(std::move(record)), unix_time_(unix_time) {
  const Placement placement = stream_->placement->Get();
  placement.FromPlanFrame(record_);
  pose_ = placement.pose();
}

const std::shared_ptr<const std::string>& Publication::Json(bool steering, bool map) const {
  Encoding& encoding = encodings_[steering ? 1 : 0][map ? 1 : 0];
  std::call_once(encoding.once, [&] {
    const std::string line = RecordLine(record_, {stream_->name, unix_time_, steering, pose_, map});
    // A copy of the exact size, since readers' backlogs are measured by it.
    encoding.text = std::make_shared<const std::string>(line, 0, line.size() - 1);
  });
  return encoding.text;
}

namespace net {
namespace {

// At the exact pace a turn goes on for this long, because waking the sender and the readers after every
// window costs a quarter of what a small array's solve does.
constexpr double kExactTurnS = 0.003;
constexpr double kCaughtUpAfterS = 0.5;
constexpr double kMapLeaseS = 10;

}  // namespace

Stream::Stream(std::shared_ptr<const StreamInfo> info, Keep keep, std::weak_ptr<Sender> sender,
               Registry& registry, ThreadPool& solvers, Metrics& metrics)
    : info_(std::move(info)),
      keep_(keep),
      sender_(std::move(sender)),
      registry_(registry),
      solvers_(solvers),
      metrics_(metrics) {}

void Stream::Start() {
  try {
    pipeline_ = std::make_unique<Pipeline>(info_->plan, info_->pace, keep_, NowSeconds);
  } catch (const std::bad_alloc&) {
    throw InputError("over_limit", "The service is out of memory. Try again when another stream has ended.");
  }
  {
    const std::lock_guard lock(mutex_);
    last_push_s_ = NowSeconds();
  }
  registry_.auditorium().Open(shared_from_this());
  registry_.Announce(*this);
}

std::size_t Stream::Push(std::span<const float> interleaved) {
  if (failed_) return interleaved.size();
  const double arrival_s = NowSeconds();
  const std::size_t taken = pipeline_->Push(interleaved);
  const StreamConfig& config = info_->plan.config;
  const std::size_t samples = taken / config.floats_per_frame();
  counters_.samples += samples;
  metrics_.all_streams.samples += samples;

  const bool full = taken < interleaved.size();
  const bool due = full || pipeline_->HasRecord();
  {
    const std::lock_guard lock(mutex_);
    wants_room_ = full;
    last_push_s_ = full ? std::nullopt : std::optional(NowSeconds());
    if (due && !due_since_s_) due_since_s_ = arrival_s;
  }
  if (due || pipeline_->HasWork()) Wake();
  return taken;
}

void Stream::Warn(Warning warning, double duration_s) {
  const std::lock_guard lock(mutex_);
  warning_ = std::move(warning);
  warning_until_s_ = static_cast<double>(counters_.samples) / info_->plan.config.sample_rate_hz + duration_s;
}

void Stream::Finish(StreamEnd end) {
  try {
    if (pipeline_ && !failed_) pipeline_->Finish();
  } catch (const std::exception& error) {
    Fail(error);
  }
  {
    const std::lock_guard lock(mutex_);
    finished_ = end;
  }
  Wake();
}

void Stream::Wake() {
  const std::lock_guard lock(mutex_);
  woken_ = true;
  if (scheduled_) return;
  solvers_.Post([self = shared_from_this()] { self->TakeTurn(); });
  scheduled_ = true;
}

void Stream::Evict(const InputError& reason) {
  if (evicted_.exchange(true)) return;
  if (const auto sender = sender_.lock()) sender->OnEvicted(reason);
}

void Stream::SetCalibration(const std::optional<Calibration>& calibration) {
  pipeline_->SetCalibration(calibration);
  calibrated_ = calibration.has_value();
}

double Stream::SilentSeconds() const {
  const std::lock_guard lock(mutex_);
  return last_push_s_ ? NowSeconds() - *last_push_s_ : 0;
}

bool Stream::IsCatchingUp() const {
  const std::lock_guard lock(mutex_);
  return wants_room_ || (last_room_s_ && NowSeconds() - *last_room_s_ < kCaughtUpAfterS);
}

bool Stream::IsEnding() const {
  const std::lock_guard lock(mutex_);
  return finished_ || evicted_;
}

void Stream::TakeTurn() {
  std::unique_lock lock(mutex_);
  woken_ = false;
  const std::optional<StreamEnd> finished = finished_;
  const std::optional<double> due_since_s = std::exchange(due_since_s_, std::nullopt);
  lock.unlock();

  const std::shared_ptr<Sender> sender = sender_.lock();
  const auto has_work = [this] { return pipeline_ && !failed_ && pipeline_->HasWork(); };
  const bool held = sender && sender->IsCongested();
  try {
    if (!held && has_work()) SolveAndPublish(sender.get(), due_since_s);
  } catch (const std::exception& error) {
    Fail(error);
  }
  const bool more = has_work();
  if (finished && !more) return End(sender.get(), *finished);

  lock.lock();
  const bool room = !held && std::exchange(wants_room_, false);
  if (room) last_room_s_ = NowSeconds();
  const bool again = woken_ || (more && !held);
  scheduled_ = false;
  lock.unlock();
  if (room && sender) sender->OnRoom();
  if (again) Wake();
}

void Stream::SolveAndPublish(Sender* sender, std::optional<double> due_since_s) {
  const double until_s = NowSeconds() + (info_->pace == Pace::kExact ? kExactTurnS : 0);
  if (map_asked_.exchange(false)) map_until_s_ = NowSeconds() + kMapLeaseS;
  pipeline_->SetMapWanted(NowSeconds() < map_until_s_ || (sender != nullptr && sender->WantsMap()) ||
                          registry_.HasMapReader(info_->name));
  std::vector<std::shared_ptr<const Publication>> publications;
  try {
    while (auto publication = SolveOne()) {
      publications.push_back(std::move(publication));
      if (NowSeconds() >= until_s) break;
    }
  } catch (const std::exception& error) {
    Fail(error);  // The records before the failure still go out.
  }
  for (const auto& publication : publications) {
    history_->Add(publication->record());
    registry_.Publish({StreamEvent::Kind::kRecord, info_, publication});
    if (sender != nullptr) sender->OnRecord(*publication);
  }
  if (due_since_s && info_->pace == Pace::kLive) metrics_.record_delay.Observe(NowSeconds() - *due_since_s);
}

std::shared_ptr<const Publication> Stream::SolveOne() {
  pipeline_->Separate();  // Apart, since it is no part of a solve's time.
  const double start_s = NowSeconds();
  const Record* record = pipeline_->Solve();
  if (record == nullptr) return nullptr;
  metrics_.solve_time.Observe(NowSeconds() - start_s);
  ++counters_.records;
  ++metrics_.all_streams.records;
  metrics_.all_streams.skipped += record->solver.skipped - counters_.skipped.exchange(record->solver.skipped);
  Record copy = *record;
  AddSendersWarning(copy);
  return std::make_shared<const Publication>(info_, std::move(copy), UnixSeconds());
}

void Stream::AddSendersWarning(Record& record) const {
  const std::lock_guard lock(mutex_);
  if (!warning_ || record.t_start_s >= warning_until_s_) return;
  if (std::ranges::count(record.warnings, warning_->code, &Warning::code) == 0)
    record.warnings.push_back(*warning_);
}

void Stream::Fail(const std::exception& cause) {
  failed_ = true;
  LogError("Stream " + Quote(info_->name) + " failed: " + cause.what());
  Evict(InputError("internal_error",
                   std::string("The stream failed in the service (") + cause.what() + "). Reconnect."));
}

void Stream::End(Sender* sender, StreamEnd end) {
  std::optional<Publication> summary;
  try {
    if (keep_ == Keep::kSummary && sender != nullptr && pipeline_ && !failed_) {
      pipeline_->SetMapWanted(sender->WantsMap());
      summary.emplace(info_, pipeline_->Summary(), UnixSeconds());
    }
  } catch (const std::exception& error) {
    Fail(error);
  }
  registry_.auditorium().Close(*this);  // While the name is still ours.
  // First, since a client takes the summary to mean that the stream has ended.
  registry_.Retire(*this, failed_ ? StreamEnd::kError : end);
  if (summary) sender->OnRecord(*summary);
  if (sender != nullptr) sender->OnEnded();
}

}  // namespace net
}  // namespace pelorus
