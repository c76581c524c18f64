#include "core/tensor/signals.h"

#include <algorithm>
#include <utility>

#include "core/tensor/linalg.h"
#include "core/tensor/require.h"

namespace pelorus::tensor {

void CheckSignals(const Signals& signals, const Framing& framing) {
  Require(!signals.empty(), "signals is empty; give the samples of at least one set");
  const Index samples = signals[0].cols();
  for (std::size_t m = 0; m < signals.size(); ++m) {
    Require(signals[m].rows() >= 1 && signals[m].cols() == samples, "signals[", m, "] is ", signals[m].rows(),
            " x ", signals[m].cols(), "; give it a row for each sensor and, like the first set, ", samples,
            " columns");
    Require(signals[m].allFinite(), "signals[", m, "] holds NaN or infinity; give finite values");
    // Fourth powers of the samples and of their inverses must be representable.
    const double norm = signals[m].blueNorm();
    Require(norm == 0 || (norm > 1e-60 && norm < 1e60), "signals[", m, "] has the norm ", norm,
            "; scale it to between 1e-60 and 1e60");
  }
  Require(framing.frame_samples >= 1 && framing.frame_samples <= samples, "frame_samples is ",
          framing.frame_samples, "; it must be from 1 to the signals' ", samples,
          " columns, of which each is one instant");
  Require(framing.hop_samples >= 0, "hop_samples is ", framing.hop_samples, "; it must be 0 or more");
  Require(framing.reach >= 0, "reach is ", framing.reach, "; it must be 0 or more");
}

CoupledTensors CovarianceTensors(const Signals& signals, const Framing& framing) {
  CheckSignals(signals, framing);
  const Index length = framing.frame_samples;
  const Index hop = framing.hop_samples > 0 ? framing.hop_samples : std::max<Index>(length / 2, 1);
  const Index frames = (signals[0].cols() - length) / hop + 1;
  std::vector<int> sensors;
  for (const Matrix& signal : signals) sensors.push_back(static_cast<int>(signal.rows()));
  CoupledTensors tensors(sensors);
  for (int m = 0; m < tensors.sets(); ++m) {
    for (int n = m; n < tensors.sets() && n - m <= framing.reach; ++n) {
      Matrix slices(sensors[m] * sensors[n], frames);
      for (Index k = 0; k < frames; ++k) {
        const Matrix sum =
            TimesAdjoint(signals[m].middleCols(k * hop, length), signals[n].middleCols(k * hop, length));
        slices.col(k) = Reshaped(sum, slices.rows()) * (1 / static_cast<double>(length));
      }
      tensors.Set(m, n, std::move(slices));
    }
  }
  return tensors;
}

}  // namespace pelorus::tensor
