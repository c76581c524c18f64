// Iterative minimisers. Each improves `fit` in place.
#pragma once

#include "core/tensor/objective.h"

namespace pelorus::tensor {

struct StopRule {
  int max_iterations = 0;
  double tolerance = 0;  // As Options::tolerance.
};

struct Progress {
  int iterations = 0;
  bool converged = false;
};

Progress RunAls(const Objective& objective, StopRule stop, bool line_search, Fit& fit);
Progress RunNls(const Objective& objective, StopRule stop, Fit& fit);
Progress RunQuasiNewton(const Objective& objective, StopRule stop, Fit& fit);

}  // namespace pelorus::tensor
