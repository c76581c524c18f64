// Records in the JSON that ODAS sends to its consumers. The layout matters: odas_web cuts the stream at
// "}\n{" and cannot parse a message on one line, and odas_ros counts braces.
#pragma once

#include <array>
#include <cstdint>
#include <span>
#include <string>

#include "core/doa/record.h"

namespace pelorus {

// Every message lists this many sources, padded with zeros. odas_web fails on a fifth track.
inline constexpr std::size_t kOdasSlots = 4;

// The id of the source in each slot; 0 is free.
using OdasSlots = std::array<std::uint64_t, kOdasSlots>;

// A source keeps its slot for as long as it is reported, and a new one takes the first that is free, as
// odas_web assumes. None enters just as another leaves: odas_web would go on with the same recording.
OdasSlots NextOdasSlots(const OdasSlots& before, std::span<const Source> sources,
                        std::size_t usable_slots = kOdasSlots);

// `time_stamp` counts the messages of one connection, from 1.
std::string OdasTrackedMessage(std::uint64_t time_stamp, std::span<const Source> sources,
                               const OdasSlots& slots);
// The sources that are sounding now, strongest first.
std::string OdasPotentialMessage(std::uint64_t time_stamp, std::span<const Source> sources);

}  // namespace pelorus
