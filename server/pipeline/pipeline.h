#pragma once

#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>

#include "core/doa/plan.h"
#include "core/doa/record.h"
#include "server/pipeline/audience.h"
#include "server/pipeline/sender_lead.h"

namespace pelorus {

enum class Pace {
  kLive,   // Solve the newest window, and count the solves skipped, when behind real time.
  kExact,  // Solve every window; Push stops short when the solver is behind.
};

enum class Keep {
  kNothing,
  kSummary,  // Keep a bounded sample of the whole input's evidence, for Pipeline::Summary.
};

// One stream, from samples to records. `analyze` and `serve` share it.
//
// It has two sides, joined by a bounded queue of covariance frames. Each side takes one thread at a time,
// and the two may run at once. Neither ever waits for the other.
class Pipeline {
 public:
  // With a clock, the live pace slows a sender that is ahead of real time, as the exact pace does. Without
  // one, every sample is due as it comes.
  Pipeline(const Plan& plan, Pace pace, Keep keep = Keep::kNothing, SecondsClock clock = nullptr);
  ~Pipeline();

  [[nodiscard]] const Plan& plan() const;

  // Ingest side. `interleaved` holds whole sample frames: `channels` floats each, twice that for I/Q, with
  // full scale at 1. Returns how many floats were taken: fewer than all, perhaps none, if the queue is full
  // and the sender is to be slowed. Call Solve, then offer the rest again.
  [[nodiscard]] std::size_t Push(std::span<const float> interleaved);

  // Ingest side. So many more sample frames, at least 1, give the solver's side something to do.
  [[nodiscard]] std::int64_t FramesUntilWork() const;

  // Ingest side. The stream has ended: queues what is left of the last interval. An input too short for
  // the plan gets its last record and its summary from one made for its length (MakeShortPlan).
  void Finish();

  // Any thread. Whether Solve would return a record; and whether it has that or sound to see to.
  [[nodiscard]] bool HasRecord() const;
  [[nodiscard]] bool HasWork() const;

  // Solver side. The next record, valid until the next call on this side, or null if none is due. It calls
  // Separate first, so after Finish the audience has heard everything once this returns null.
  [[nodiscard]] const Record* Solve();

  // Solver side. Gives the audience the sound that the records so far can steer.
  void Separate();

  // Solver side. One record for all that has been solved so far. Needs Keep::kSummary, and must not
  // run at the same time as Finish.
  [[nodiscard]] const Record& Summary();

  // Any thread. Takes effect at the next interval; an empty value removes the calibration. Throws
  // InputError if it does not fit the array.
  void SetCalibration(const std::optional<Calibration>& calibration);

  // Any thread. Whether records and summaries have a map (core/doa/sound_map.h), from the next that is made.
  // A map costs nothing while it is not wanted, and changes nothing else in a record.
  void SetMapWanted(bool wanted);

  // Any thread. It hears the samples that are pushed from now on, with a separator of its own (AudioPath).
  // Null frees all that, though the last audience may still be called while a Solve is under way.
  void SetAudience(std::shared_ptr<Audience> audience);

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace pelorus
