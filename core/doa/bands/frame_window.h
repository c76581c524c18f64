#pragma once

#include <cstdint>
#include <vector>

#include "core/doa/bands/frames.h"
#include "core/doa/plan.h"

namespace pelorus {

// One batch of the window: the tensors of 16 bands. Frames lie in a ring, in no particular order, which a
// decomposition does not mind. Each is scaled to unit trace, so any signal level suits single precision.
struct WindowView {
  FrameShape shape;
  int lanes = kLanes;  // Those in use. The kernels may leave the others as they are.
  int frames = 0;
  // Frames overlap by half, so every other one holds all snapshots. Where they are plenty, the factors are
  // fitted to those alone, and the rest have only their Hermitian pairs.
  int fitted_step = 1;
  const Lane* pairs[kPairs];    // [frame][FrameStride(pair)]
  const Lane* level;            // [frame]: the trace that was divided out, per snapshot.
  const Lane* square_norm;      // [frame]: over all ordered pairs, after scaling.
  const Lane* onset;            // [frame]: 0 to 1, how far the frame stands above those just before it.
  const float* taper;           // [frame]: recent frames count for more.
  const float* age_s;           // [frame]
  const float* fresh;           // [frame]: 1 if it arrived since the last solve, else 0.
  float frame_independent = 1;  // Independent snapshots that one more frame adds to a band.
  int onset_squarings = 0;      // Of `onset`, in a frame's weight.

  [[nodiscard]] int fitted_frames() const { return (frames + fitted_step - 1) / fitted_step; }
  // The odd stride spreads a column of frames over the cache's sets.
  [[nodiscard]] int FrameStride(int pair) const { return shape.PairSize(pair) | 1; }
};

// The newest frames of every band.
class FrameWindow {
 public:
  explicit FrameWindow(const Plan& plan);

  void Absorb(const Interval& interval);
  void Clear();

  // Frames absorbed from now on have zeros for the sensors marked false, unless they are reduced.
  void UseSensors(const std::vector<bool>& usable) {
    if (!plan_.reduced()) usable_ = usable;
  }

  // Makes the frames absorbed since the last Settle the fresh ones. Returns how many of them have come since
  // the last call.
  int Advance();
  // Whether so many of the newest frames are louder than the others, in some band or batch, beyond chance.
  [[nodiscard]] bool HasRisen(int newest) const;
  void Settle() { settled_count_ = count_; }

  [[nodiscard]] WindowView View(int batch) const;
  // In which the frames are given, if the plan is reduced.
  [[nodiscard]] const Subspace& subspace(int batch) const { return subspaces_[batch]; }
  [[nodiscard]] int size() const;  // Frames in the window.
  [[nodiscard]] double start_s() const;
  [[nodiscard]] float PeakLevel() const;  // The mean level of the strongest band.
  // Where the frame `back` from the newest lies.
  [[nodiscard]] int Slot(int back) const { return static_cast<int>((count_ - 1 - back) % capacity_); }

 private:
  [[nodiscard]] int PairStart(int pair) const;
  [[nodiscard]] Lane* PairOf(int batch, int pair, int slot);
  [[nodiscard]] int FittedStep(std::int64_t count) const;  // Once so many frames have been absorbed.
  [[nodiscard]] const Lane* WithoutUnusable(const Lane* slice, int buffer);

  void TurnInto(const Subspace& next, int batch);

  const Plan& plan_;
  FrameShape shape_;
  int capacity_;
  LaneTable frames_;      // [batch][pair][frame][element]
  LaneTable figures_;     // [batch][level, square norm, onset][frame]
  LaneTable last_slice_;  // [batch][element], then the running level.
  std::vector<Subspace> subspaces_;
  std::vector<bool> usable_;
  LaneTable muted_;  // Two slices.
  bool has_last_slice_ = false;
  int slice_snapshots_ = 0;
  std::uint64_t last_seq_ = 0;
  std::int64_t count_ = 0;  // Frames absorbed since Clear.
  std::int64_t solved_count_ = 0;
  std::int64_t settled_count_ = 0;
  double end_s_ = 0;
  std::vector<double> centre_s_;
  std::vector<float> taper_;
  std::vector<float> age_s_;
  std::vector<float> fresh_;
};

}  // namespace pelorus
