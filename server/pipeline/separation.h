// Each source's sound from a whole input, wherever the samples come from and the sound goes.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <span>
#include <vector>

#include "dsp/separation/file_separator.h"
#include "server/pipeline/audience.h"

namespace pelorus {

// Takes whole sample frames, and returns whether it wants more.
using ConsumeSamples = std::function<bool(std::span<const float>)>;
// Goes through the input from its start, each time that it is called.
using ReadSamples = std::function<void(const ConsumeSamples&)>;
using WriteSound = FileSeparator::Write;

// What one reading tells of an input.
struct Cast {
  std::vector<CastMember> members;
  std::vector<float> sensor_signs;  // These two are the summary's.
  std::vector<Warning> warnings;
  std::int64_t length = 0;  // In sample frames.
};

// An audience that listens to every source at once.
std::shared_ptr<Audience> HearEverySource(WriteSound write);

// Reads the input once more, unless the cast is empty.
void ExtractCast(const Plan& plan, const Cast& cast, const ReadSamples& read, const WriteSound& write);

// Live, it reads once and gives what the service would have. Otherwise it finds the cast with hindsight, and
// extracts it.
Cast SeparateInput(const Plan& plan, bool live, const ReadSamples& read, const WriteSound& write);

}  // namespace pelorus
