// The same problems as band_kernels.h, one band at a time, through the double-precision library.
#pragma once

#include "core/doa/bands/band_kernels.h"

namespace pelorus {

// Refines the factors of one lane from where they are, and sets its residual.
void RefineBand(const WindowView& window, const Weighting& weighting, int lane, Refiner refiner,
                int iterations, BandFit& fit);

// Runs the algebraic DC-CPD on one lane and takes its factors, unless `keep_better` is set and the present
// ones fit better. Returns whether it took them.
bool RestartBand(const WindowView& window, const Weighting& weighting, int lane, bool keep_better,
                 BandFit& fit);

}  // namespace pelorus
