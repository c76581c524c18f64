#include "core/doa/bands/frame_window.h"

#include <algorithm>

#include "core/doa/bands/band_kernels.h"

namespace pelorus {
namespace {

constexpr float kTaperDepth = 0.5F;  // What the oldest frame loses.
constexpr float kBandRise = 3;       // Of power.
constexpr float kBatchRise = 0.3F;   // The mean excess over a batch's bands.
constexpr int kLeastFittedFramesPerComponent = 2;

}  // namespace

FrameWindow::FrameWindow(const Plan& plan)
    : plan_(plan),
      shape_{plan.dimensions},
      capacity_(plan.window_frames),
      frames_(plan.num_batches(), PairStart(kPairs)),
      figures_(plan.num_batches(), 3 * capacity_),
      last_slice_(plan.num_batches(), shape_.Size() + 1),
      usable_(plan.num_sensors(), true),
      muted_(2, shape_.Size()),
      centre_s_(capacity_),
      taper_(capacity_),
      age_s_(capacity_),
      fresh_(capacity_) {
  if (plan.reduced()) subspaces_.assign(plan.num_batches(), Subspace(plan.num_sensors()));
}

int FrameWindow::PairStart(int pair) const {
  int start = 0;
  for (int earlier = 0; earlier < pair; ++earlier) start += capacity_ * (shape_.PairSize(earlier) | 1);
  return start;
}

Lane* FrameWindow::PairOf(int batch, int pair, int slot) {
  return frames_[batch] + PairStart(pair) + slot * (shape_.PairSize(pair) | 1);
}

int FrameWindow::FittedStep(std::int64_t count) const {
  const std::int64_t halved = std::min<std::int64_t>(count, capacity_) / 2;
  return plan_.ample && halved >= kLeastFittedFramesPerComponent * plan_.rank ? 2 : 1;
}

const Lane* FrameWindow::WithoutUnusable(const Lane* slice, int buffer) {
  if (std::find(usable_.begin(), usable_.end(), false) == usable_.end()) return slice;
  const int sensors = shape_.sensors;
  for (int pair = 0; pair < kPairs; ++pair) {
    const int parts = pair < kSets ? 1 : 2;
    for (int i = 0; i < shape_.PairSize(pair); ++i) {
      const bool kept = usable_[i / parts / sensors] && usable_[i / parts % sensors];
      muted_[buffer][shape_.PairOffset(pair) + i] = kept ? slice[shape_.PairOffset(pair) + i] : Lane{};
    }
  }
  return muted_[buffer];
}

void FrameWindow::Clear() {
  count_ = solved_count_ = settled_count_ = 0;
  has_last_slice_ = false;
}

int FrameWindow::size() const {
  return static_cast<int>(std::min<std::int64_t>(count_, plan_.window_frames));
}

double FrameWindow::start_s() const { return std::max(0.0, end_s_ - plan_.window_s); }

float FrameWindow::PeakLevel() const {
  float peak = 0;
  for (int batch = 0; batch < plan_.num_batches(); ++batch) {
    Lane sum = {};
    for (int slot = 0; slot < size(); ++slot) {
      for (int lane = 0; lane < kLanes; ++lane) sum.band[lane] += figures_[batch][slot].band[lane];
    }
    peak = std::max(peak, *std::max_element(sum.band, sum.band + kLanes));
  }
  return peak / static_cast<float>(std::max(1, size()));
}

void FrameWindow::TurnInto(const Subspace& next, int batch) {
  Lane turn[2 * kSubspaceDimensions * kSubspaceDimensions];
  Project(next.basis.data(), next.sensors, subspaces_[batch].basis.data(), kSubspaceDimensions, turn);
  subspaces_[batch] = next;
  for (int pair = 0; pair < kPairs; ++pair)
    TurnPair(turn, pair, last_slice_[batch] + shape_.PairOffset(pair));
  for (int back = 0; back < size(); ++back) {
    Lane& square_norm = figures_[batch][capacity_ + Slot(back)] = {};
    for (int pair = 0; pair < kPairs; ++pair)
      TurnPair(turn, pair, PairOf(batch, pair, Slot(back)), &square_norm);
  }
}

void FrameWindow::Absorb(const Interval& interval) {
  for (int batch = 0; batch < std::ssize(subspaces_); ++batch) TurnInto(interval.subspaces[batch], batch);
  if (interval.seq != last_seq_ + 1 || interval.slice_snapshots != slice_snapshots_) has_last_slice_ = false;
  last_seq_ = interval.seq;
  slice_snapshots_ = interval.slice_snapshots;
  end_s_ = interval.end_s;
  const double rate = plan_.config.sample_rate_hz;
  const double slice_s = static_cast<double>(slice_snapshots_) * plan_.hop / rate;
  const int first = has_last_slice_ ? 0 : 1;
  for (int batch = 0; batch < plan_.num_batches() && interval.num_slices > 0; ++batch) {
    for (int slice = first; slice < interval.num_slices; ++slice) {
      const std::int64_t before = count_ + slice - first;
      const int slot = static_cast<int>(before % capacity_);
      FrameSlot out{.level = figures_[batch] + slot,
                    .square_norm = figures_[batch] + capacity_ + slot,
                    .onset = figures_[batch] + 2 * capacity_ + slot,
                    .running_level = last_slice_[batch] + shape_.Size()};
      const int pairs = slot % FittedStep(before + 1) == 0 ? kPairs : kSets;
      for (int pair = 0; pair < pairs; ++pair) out.pairs[pair] = PairOf(batch, pair, slot);
      const Lane* early = slice > 0 ? interval.Slice(slice - 1, batch) : last_slice_[batch];
      MakeFrame(shape_, WithoutUnusable(early, 0), WithoutUnusable(interval.Slice(slice, batch), 1),
                2 * slice_snapshots_, out);
    }
    std::copy_n(interval.Slice(interval.num_slices - 1, batch), shape_.Size(), last_slice_[batch]);
  }
  for (int slice = first; slice < interval.num_slices; ++slice) {
    centre_s_[count_++ % capacity_] =
        end_s_ - (interval.num_slices - slice) * slice_s - 0.5 * plan_.fft_size / rate;
  }
  has_last_slice_ = has_last_slice_ || interval.num_slices > 0;
}

int FrameWindow::Advance() {
  const int num_new = static_cast<int>(std::min<std::int64_t>(count_ - solved_count_, size()));
  solved_count_ = count_;
  for (int back = 0; back < size(); ++back) {
    const int slot = Slot(back);
    taper_[slot] = 1 - kTaperDepth * static_cast<float>(back) / static_cast<float>(plan_.window_frames);
    age_s_[slot] = static_cast<float>(end_s_ - centre_s_[slot]);
    fresh_[slot] = back < count_ - settled_count_ ? 1 : 0;
  }
  return num_new;
}

bool FrameWindow::HasRisen(int newest) const {
  if (2 * newest > size()) return true;
  for (int batch = 0; batch < plan_.num_batches(); ++batch) {
    Lane sums[2] = {};  // The newest, and the others.
    for (int back = 0; back < size(); ++back) {
      const Lane level = figures_[batch][Slot(back)];
      for (int lane = 0; lane < kLanes; ++lane) sums[back < newest ? 0 : 1].band[lane] += level.band[lane];
    }
    float total = 0;
    for (int lane = 0; lane < plan_.LanesIn(batch); ++lane) {
      const float ratio = sums[0].band[lane] / (sums[1].band[lane] + 1e-35F) *
                          static_cast<float>(size() - newest) / static_cast<float>(newest);
      if (ratio > kBandRise) return true;
      total += ratio - 1;
    }
    if (total > kBatchRise * kLanes) return true;
  }
  return false;
}

WindowView FrameWindow::View(int batch) const {
  WindowView view{.shape = shape_,
                  .lanes = plan_.LanesIn(batch),
                  .frames = size(),
                  .fitted_step = FittedStep(count_),
                  .pairs = {},
                  .level = figures_[batch],
                  .square_norm = figures_[batch] + capacity_,
                  .onset = figures_[batch] + 2 * capacity_,
                  .taper = taper_.data(),
                  .age_s = age_s_.data(),
                  .fresh = fresh_.data()};
  for (int pair = 0; pair < kPairs; ++pair) view.pairs[pair] = frames_[batch] + PairStart(pair);
  view.onset_squarings = plan_.leans_on_onsets() ? 3 : 0;
  // Three Hann bins are worth about two, and snapshots closer than half a transform add nothing.
  view.frame_independent =
      2.0F * static_cast<float>(slice_snapshots_ * std::min(1.0, 2.0 * plan_.hop / plan_.fft_size));
  return view;
}

}  // namespace pelorus
