#include "server/net/outbox.h"

#include <algorithm>
#include <utility>

#include "server/net/messages.h"

namespace pelorus::net {
namespace {

constexpr std::size_t kWriteBytes = 16384;

}  // namespace

Outbox::Outbox(std::size_t max_record_bytes, Counter& dropped_records, Task wake)
    : max_record_bytes_(max_record_bytes), wake_(std::move(wake)), all_dropped_(&dropped_records) {}

void Outbox::AddReply(std::string bytes) {
  const std::lock_guard lock(mutex_);
  Add({std::make_shared<const std::string>(std::move(bytes)), true});
}

void Outbox::AddRecord(std::shared_ptr<const std::string> json) {
  const std::lock_guard lock(mutex_);
  Add({std::move(json)});
}

void Outbox::Add(Item item) {
  (item.reply ? reply_bytes_ : record_bytes_) += item.text->size();
  items_.push_back(std::move(item));
  while (!lossless_ && !items_.back().reply && record_bytes_ > max_record_bytes_) {
    const auto oldest =
        std::find_if(items_.begin(), items_.end(), [](const Item& other) { return !other.reply; });
    if (oldest + 1 == items_.end()) break;  // The newest stays, whatever its size.
    record_bytes_ -= oldest->text->size();
    *all_dropped_ += sample_bytes_ > 0 ? oldest->text->size() / sample_bytes_ : 1;
    items_.erase(oldest);
    ++unreported_drops_;
  }
  if (!std::exchange(awake_, true)) wake_();
}

void Outbox::SetInterest(const std::string& stream, std::optional<Interest> interest) {
  const std::lock_guard lock(mutex_);
  if (stream.empty()) {
    in_all_ = interest;
    in_named_.clear();
  } else if (interest || in_all_) {
    in_named_[stream] = interest;
  } else {
    in_named_.erase(stream);
  }
}

void Outbox::SetInterestInPositions(bool interest) {
  const std::lock_guard lock(mutex_);
  in_positions_ = interest;
}

std::size_t Outbox::NamesOtherThan(const std::string& stream) const {
  const std::lock_guard lock(mutex_);
  return in_named_.size() - in_named_.count(stream);
}

bool Outbox::HasInterest() const {
  const std::lock_guard lock(mutex_);
  return in_positions_ || in_all_ || !in_named_.empty();
}

const std::optional<Outbox::Interest>& Outbox::InterestIn(const std::string& stream) const {
  const auto named = in_named_.find(stream);
  return named == in_named_.end() ? in_all_ : named->second;
}

bool Outbox::WantsMapOf(const std::string& stream) const {
  const std::lock_guard lock(mutex_);
  return InterestIn(stream).value_or(Interest{}).map;
}

void Outbox::Offer(const StreamEvent& event) {
  const std::lock_guard lock(mutex_);
  const std::optional<Interest>& interest = InterestIn(event.stream->name);
  if (!interest) return;
  if (event.kind == StreamEvent::Kind::kRecord) {
    Add({event.publication->Json(interest->steering, interest->map)});
  } else if (interest->lifecycle) {
    Add({std::make_shared<const std::string>(LifecycleJson(event))});
  }
}

void Outbox::OfferPositions(const Survey& survey) {
  const std::lock_guard lock(mutex_);
  if (in_positions_) Add({survey.json});
}

void Outbox::UseEventFraming() {
  const std::lock_guard lock(mutex_);
  event_framing_ = true;
}

void Outbox::CarrySound(std::size_t sample_bytes, Counter& dropped_samples) {
  const std::lock_guard lock(mutex_);
  sample_bytes_ = sample_bytes;
  all_dropped_ = &dropped_samples;
}

void Outbox::SetLossless(bool lossless) {
  const std::lock_guard lock(mutex_);
  lossless_ = lossless;
}

bool Outbox::IsCongested() const {
  const std::lock_guard lock(mutex_);
  return lossless_ && record_bytes_ > max_record_bytes_;
}

std::size_t Outbox::reply_bytes() const {
  const std::lock_guard lock(mutex_);
  return reply_bytes_;
}

void Outbox::AppendFramed(const std::string& json, std::string& out) const {
  out.append(event_framing_ ? "data: " : "").append(json).append(event_framing_ ? "\n\n" : "\n");
}

std::string Outbox::Take() {
  const std::lock_guard lock(mutex_);
  std::string out;
  for (; !items_.empty() && out.size() < kWriteBytes; items_.pop_front()) {
    const Item& item = items_.front();
    (item.reply ? reply_bytes_ : record_bytes_) -= item.text->size();
    if (item.reply || sample_bytes_ > 0) {
      out += *item.text;
      continue;
    }
    if (unreported_drops_ > 0) AppendFramed(DroppedJson(std::exchange(unreported_drops_, 0)), out);
    AppendFramed(*item.text, out);
  }
  awake_ = !out.empty();
  return out;
}

}  // namespace pelorus::net
