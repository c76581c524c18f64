// Runs simulated scenes through the pipeline, and compares records with the truth.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "core/doa/record.h"
#include "dsp/scene.h"

namespace pelorus::test {

std::vector<Vec3> Sensors(std::string_view array_name);
std::vector<Vec3> Tetrahedron();

// A KrakenSDR's rate and a common frequency, with sources still to add.
SceneConfig RadioScene(std::string_view array_name);

struct Heard {
  std::vector<Record> records;
  Record summary;

  [[nodiscard]] const Record& At(double time_s) const;  // The first record that ends at or after it.
};

// Offers the samples `piece_frames` at a time; 0 offers them all.
Heard Listen(const StreamConfig& stream, std::span<const float> samples, std::size_t piece_frames = 0);
Heard Listen(const SceneConfig& scene, double duration_s, const Tuning& tuning = {});

// Null if the record has no source.
const Source* Nearest(const Record& record, const Vec3& direction);

// Of the worst matched of `truth`, in azimuth; 180 unless the record has exactly that many sources.
double WorstAzimuthErrorDeg(const Record& record, const std::vector<double>& truth_deg);

std::vector<std::string> WarningCodes(const Record& record);

// Replaces each sample x of one channel with change(x, the whole sample frame).
template <typename Function>
void ChangeChannel(std::vector<float>& samples, int channels, int channel, const Function& change) {
  for (std::size_t i = 0; i < samples.size(); i += channels)
    samples[i + channel] = change(samples[i + channel], &samples[i]);
}

}  // namespace pelorus::test
