// The tables of docs/performance.md, and the measurements that fill them.
#pragma once

#include <string>
#include <vector>

#include "proto/text.h"

namespace pelorus::bench {

struct Options {
  std::string odaslive;  // Empty: the comparisons with ODAS are left out.
};

void PrintMachine();
// Each cell of a row holds one figure, under the heading that says what it is.
void PrintHeadings(const std::vector<std::string>& headings);
void PrintRow(const std::vector<std::string>& cells);

// Each prints a table. These run `pelorus analyze`, or the pipeline in this process:
void MeasureCpu(const Options& options);
void MeasureSolver(const Options& options);
void MeasureScenes(const Options& options);
void MeasureMaps(const Options& options);
void MeasureSound(const Options& options);
void MeasureSensors(const Options& options);

// These run `pelorus serve`:
void MeasureSdr(const Options& options);
void MeasureDelay(const Options& options);
void MeasureStreams(const Options& options);
void MeasureThreads(const Options& options);

void MeasureScaling(const Options& options);
void MeasureStart(const Options& options);

}  // namespace pelorus::bench
