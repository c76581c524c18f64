// Joint blind source separation: x^(m)(t) = A^(m) s^(m)(t) in each of M sets. Different sources must be
// uncorrelated, and their levels must vary over time in different ways. Source r of one set may be
// correlated with source r of another, which is what couples the sets.
#pragma once

#include <limits>
#include <vector>

#include "pelorus/dccpd.h"

namespace pelorus::tensor {

// Zero-mean samples, N_m x Q, for each set. Column t is the same instant in all of them.
using Signals = std::vector<Matrix>;

struct Framing {
  int frame_samples = 100;
  int hop_samples = 0;                          // 0 means half a frame.
  int reach = std::numeric_limits<int>::max();  // Couple the pairs with |m - n| <= reach.
};

// Equation (25) of the paper: slice k of T^(m,n) is the mean of x^(m) x^(n)^H over frame k.
[[nodiscard]] CoupledTensors CovarianceTensors(const Signals& signals, const Framing& framing);

enum class Noise {
  kIgnore,  // As in the paper. The fastest: one decomposition.
  // Steady, uncorrelated, and of one level on all sensors of a set. That level is estimated and subtracted,
  // which takes three decompositions.
  kWhite,
  // Steady, of any shape. Each tensor loses its mean over the frames, and steady sources go with it.
  kSteady,
};

struct SeparationOptions {
  Options solver = {};  // Its rank is the number of sources.
  Framing framing = {};
  // Fit where each set has equal power in all directions, so that weak sources count as much as strong
  // ones. This is valid with more sources than sensors too, and is undone in the result.
  bool whiten = true;
  double whitening_floor = 0.01;  // Times the largest eigenvalue, this is added to each before whitening.
  Noise noise = Noise::kWhite;
  // Give each set about the same power in every frame. A covariance's sampling error grows with its size, so
  // otherwise the loudest frames decide the fit.
  bool equalize_frames = true;
};

struct Separation {
  Factors mixing;   // A^(m), with unit columns; column r is the same source in sets that are coupled.
  Signals sources;  // R x Q by least squares; empty for a set with fewer sensors than sources.
  Summary summary;
};

// Throws std::invalid_argument, naming the input or the option, and the remedy.
[[nodiscard]] Separation Separate(const Signals& signals, const SeparationOptions& options);

// The same fit for covariances that are already computed; `options.framing` is not used. The factors, the
// profiles and the summary's two errors all describe the answer, on the tensors as given.
// Throws like Separate(), and unless every T^(m,m) is there and has a covariance as its mean slice.
// Frames are equalized and noise is removed only if each of those slices is one, and all tensors have equally
// many. White noise stays in if there are no more slices than the rank, or if removing it spoils the fit.
[[nodiscard]] Decomposition DecomposeCovariances(const CoupledTensors& tensors,
                                                 const SeparationOptions& options);

// The sources, R x Q, of every set. With at least as many sensors as sources they are those of Separate().
// With fewer, no fixed filter separates them, and they come from a Wiener filter that changes with each
// frame and draws on the neighbouring sets within `framing.reach`. Throws like Separate().
[[nodiscard]] Signals EstimateSources(const Signals& signals, const Factors& mixing, const Framing& framing);

}  // namespace pelorus::tensor
