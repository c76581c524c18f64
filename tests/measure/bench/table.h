// The table of docs/performance.md, and the measurements that fill it.
#pragma once

#include <optional>
#include <string>

#include "proto/text.h"

namespace pelorus::bench {

struct Options {
  std::string odaslive;  // Empty: the comparisons with ODAS are left out.
};

// The processor, and the heading.
void PrintHeading();
// `met` is unset where there is no reach, or nothing to compare with.
void PrintRow(const std::string& measure, const std::string& result, const std::string& reach = "",
              std::optional<bool> met = {});

void PrintGrowth(const std::string& measure, double cpu_ratio);

// Each prints its rows. These run `pelorus analyze`, or the pipeline in this process:
void MeasureCpu(const Options& options);
void MeasureSolver(const Options& options);
void MeasureBins(const Options& options);
void MeasureSound(const Options& options);
void MeasureSensors(const Options& options);

// These run `pelorus serve`:
void MeasureSdr(const Options& options);
void MeasureDelay(const Options& options);
void MeasureStreams(const Options& options);
void MeasureThreads(const Options& options);
void MeasureHour(const Options& options);
void MeasureScaling(const Options& options);
void MeasureStart(const Options& options);

}  // namespace pelorus::bench
