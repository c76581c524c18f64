// The tuned solver's arithmetic: one DC-CPD in each lane, in single precision, on the best instruction set
// that the processor has. Nothing here allocates.
//
// Whitening by W is never applied to the frames. The whitened cost depends on W only through the metric
// M = W^H W, so the factors stay in the sensors' own coordinates and carry over when the whitener changes.
#pragma once

#include "core/doa/bands/frame_window.h"

namespace pelorus {

// Relative to the diagonal of each normal matrix; enough to keep equal columns finite in single precision.
inline constexpr float kAlsRidge = 1e-4F;

// Where MakeFrame writes; see WindowView.
struct FrameSlot {
  Lane* pairs[kPairs] = {};  // Up to the first null.
  Lane* level;
  Lane* square_norm;
  Lane* onset;
  Lane* running_level;
};
void MakeFrame(FrameShape shape, const Lane* early, const Lane* late, int snapshots, const FrameSlot& out);

// How one batch's frames count in the cost: sum over t of weight[t] ||W (T[t] - model[t]) W^H||^2.
struct Weighting {
  Weighting(int sensors, int max_frames)
      : metric(2 * sensors * sensors),
        weight(max_frames),
        whitened_trace(max_frames),
        sensor_share(sensors),
        coherence(sensors * sensors) {}

  Lanes metric;  // M: complex, by rows.
  Lanes weight;
  Lanes whitened_trace;
  Lanes sensor_share;  // Each sensor's part of the band's power.
  Lanes coherence;     // Between sensors, over the window; packed as a Hermitian pair is.
  Lane mean_level = {};
  Lane chance_coherence = {};  // The squared coherence that independent noise would give, on average.
};

// What the last fit says of one component.
struct ComponentFigures {
  Lane energy;            // Its part of the weighted model: sum of weight c^2.
  Lane fresh_share;       // The share of that which lies in the fresh frames.
  Lane share;             // Of the band's whitened power.
  Lane purity;            // The same, within the frames where it is strong.
  Lane age_s;             // Of its energy.
  Lane onset;             // The mean of its frames' onsets, by its energy; see WindowView.
  Lane steadiness;        // Its squared mean amplitude over its mean power: 1 for a tone, and low for speech.
  Lane fresh_power;       // Mean square at one sensor, over the fresh frames.
  Lane set_power[kSets];  // Mean square at one sensor in each bin, over the window.
};

// One batch's decomposition, kept from window to window.
struct BandFit {
  BandFit(int sensors, int num_components)
      : rank(num_components), factors(2 * kSets * rank * sensors), figures(rank) {}

  int rank;
  Lanes factors;  // [set][component][sensor], complex; a^H M a = 1.
  std::vector<ComponentFigures> figures;
  Lane residual = {};  // ||T - model||^2 / ||T||^2 at the start of the last sweep, weighted but not whitened.
  Lane movement = {};  // How far the last sweep turned the factors: sin^2, averaged by energy.
};

int WorkspaceLanes(int sensors, int rank, int max_frames);

void Weigh(const WindowView& window, Weighting& weighting, Lane* workspace);

// Gives the weakest component to whatever is new in the fresh frames, where that promises a better fit.
void Reseed(const WindowView& window, const Weighting& weighting, BandFit& fit, Lane* workspace);

// One sweep of the paper's Table II: every C, then A^(0), A^(1) and A^(2).
void Sweep(const WindowView& window, const Weighting& weighting, BandFit& fit, Lane* workspace);

// Fills in fit.figures.
void Describe(const WindowView& window, const Weighting& weighting, BandFit& fit, Lane* workspace);

}  // namespace pelorus
