// What ingest hands to the solver: covariances of each band, summed over short slices of time.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "core/doa/bands/subspace.h"
#include "core/doa/plan.h"

namespace pelorus {

// A band is three adjacent bins, the sets of one DC-CPD. Bins are correlated only with their neighbours,
// through the window's leakage, so its tensors are the pairs (0,0), (1,1), (2,2), (0,1) and (1,2).
inline constexpr int kSets = 3;
inline constexpr int kPairs = 5;
constexpr int FirstSet(int pair) { return pair < kSets ? pair : pair - kSets; }
constexpr int SecondSet(int pair) { return pair < kSets ? pair : pair - kSets + 1; }

// The layout of one batch's covariances E[x^(m) x^(n)H], pair after pair. A pair of two bins holds N x N
// complex numbers by rows. A bin with itself is Hermitian and is packed into N x N reals: for i < j,
// (i, j) holds the real part of entry (i, j) and (j, i) its imaginary part.
struct FrameShape {
  int sensors = 0;

  [[nodiscard]] constexpr int PairSize(int pair) const { return (pair < kSets ? 1 : 2) * sensors * sensors; }
  [[nodiscard]] constexpr int PairOffset(int pair) const {
    return (pair < kSets ? pair : 2 * pair - kSets) * sensors * sensors;
  }
  [[nodiscard]] constexpr int Size() const { return PairOffset(kPairs); }
};

// One sensor's samples over an interval.
struct SensorLevel {
  double mean_square = 0;
  double variance = 0;
  double peak = 0;           // The greatest magnitude.
  double clipped_share = 0;  // Of the samples, those that have it.
  int copy_of = -1;          // An earlier sensor with the very same samples.
};

// What ingest has noticed of the stream so far. Nothing is lost with an Interval that is dropped.
struct Symptoms {
  std::int64_t changes = 0;          // Sample frames unlike the one before.
  std::int64_t gaps = 0;             // Such as lost packets leave.
  double least_step = 0;             // Between two samples: the converter's resolution, at whatever scale.
  bool offset = false;               // A significant one is being taken out of I/Q samples.
  std::optional<double> outside_hz;  // Of a strong signal outside the band.
  std::vector<double> delays_s;  // [sensor]: 0 unless it is out of step with the others; positive if late.
};

// One record interval of a stream. Ingest fills it, and does not touch it once it is queued.
class Interval {
 public:
  // The slices are left uninitialised, so an Interval that is never used takes no physical memory.
  explicit Interval(const Plan& plan)
      : levels(plan.sensors.size()),
        batches_(plan.num_batches()),
        slice_size_(FrameShape{plan.dimensions}.Size()),
        slices_(new Lane[static_cast<std::size_t>(plan.max_slices) * batches_ * slice_size_]) {
    symptoms.delays_s.resize(levels.size());
    if (plan.reduced()) subspaces.assign(batches_, Subspace(plan.num_sensors()));
  }

  // The sum of x x^H over the slice's snapshots.
  Lane* Slice(int slice, int batch) { return &slices_[Index(slice, batch)]; }
  [[nodiscard]] const Lane* Slice(int slice, int batch) const { return &slices_[Index(slice, batch)]; }

  std::uint64_t seq = 0;
  double end_s = 0;
  double queued_s = 0;  // On the wall clock, at the live pace.
  int num_slices = 0;
  int slice_snapshots = 0;
  std::vector<Subspace> subspaces;  // [batch]: in which the slices are given, if the plan is reduced.
  std::vector<SensorLevel> levels;
  std::uint64_t invalid_samples = 0;  // NaN, infinite or absurdly large; replaced with zero.
  Symptoms symptoms;
  int true_bands = 0;  // Those above are emptied, since they hold the images of upsampling.
  bool calibrated = false;
  int calibration_serial = 0;  // Counts changes of calibration.

 private:
  [[nodiscard]] std::size_t Index(int slice, int batch) const {
    return (static_cast<std::size_t>(slice) * batches_ + batch) * slice_size_;
  }

  int batches_;
  int slice_size_;
  std::unique_ptr<Lane[]> slices_;
};

}  // namespace pelorus
