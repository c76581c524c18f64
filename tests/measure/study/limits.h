#pragma once

namespace pelorus::test {

// Measures the estimator's limits on simulated free-field scenes, and prints them as Markdown tables.
void PrintLimits();

}  // namespace pelorus::test
