#pragma once

#include <deque>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "server/net/io.h"
#include "server/net/registry.h"

namespace pelorus::net {

// What waits to be written to one connection, in order. Replies are never dropped; their session bounds them
// by not reading. Records are shared with other readers, and past the limit the oldest are dropped and a
// notice says how many. Thread-safe.
class Outbox final : public Subscriber {
 public:
  struct Interest {
    bool steering = false;
    bool map = false;
    bool lifecycle = false;
  };

  // `wake` is called once when there is something to take, and again only after Take has found nothing.
  Outbox(std::size_t max_record_bytes, Counter& dropped_records, Task wake);

  void AddReply(std::string bytes);
  void AddRecord(std::shared_ptr<const std::string> json);

  // An empty name means every stream, and replaces what was said of single ones. No interest unsubscribes.
  void SetInterest(const std::string& stream, std::optional<Interest> interest);
  void SetInterestInPositions(bool interest);
  [[nodiscard]] std::size_t NamesOtherThan(const std::string& stream) const;
  [[nodiscard]] bool HasInterest() const;
  void Offer(const StreamEvent& event) override;
  void OfferPositions(const Survey& survey) override;
  [[nodiscard]] bool WantsMapOf(const std::string& stream) const override;

  // Records go out as server-sent events rather than as lines.
  void UseEventFraming();
  // Records are pieces of sound, which go out bare. What is dropped is counted in samples, with no notice.
  void CarrySound(std::size_t sample_bytes, Counter& dropped_samples);
  // While lossless, nothing is dropped, and whoever adds records must stop when IsCongested.
  void SetLossless(bool lossless);
  [[nodiscard]] bool IsCongested() const;
  [[nodiscard]] std::size_t reply_bytes() const;

  // The next bytes to write, or none.
  [[nodiscard]] std::string Take();

 private:
  struct Item {
    std::shared_ptr<const std::string> text;
    bool reply = false;
  };

  // These need the lock.
  void Add(Item item);
  [[nodiscard]] const std::optional<Interest>& InterestIn(const std::string& stream) const;
  void AppendFramed(const std::string& json, std::string& out) const;

  const std::size_t max_record_bytes_;
  const Task wake_;

  mutable std::mutex mutex_;
  Counter* all_dropped_;
  std::size_t sample_bytes_ = 0;  // Unless it carries sound.
  std::deque<Item> items_;
  std::size_t record_bytes_ = 0;
  std::size_t reply_bytes_ = 0;
  std::uint64_t unreported_drops_ = 0;
  bool awake_ = false;
  bool lossless_ = false;
  bool event_framing_ = false;
  bool in_positions_ = false;
  std::optional<Interest> in_all_;
  std::map<std::string, std::optional<Interest>> in_named_;  // Exceptions to `in_all_`.
};

}  // namespace pelorus::net
