#pragma once

#include <functional>
#include <string>

#include "core/doa/stream_config.h"
#include "proto/json_fields.h"

namespace pelorus {

// Opens the file that an array's "responses" names. What a network client sent is read without one.
using OpenResponses = std::function<Array(const std::string& path)>;

// An object {"sensors", "speed", "channels", "units", "sphere_radius", "responses"}, or a preset's name. It
// opens no file itself. Throws InputError (bad_array).
Array ArrayFromJson(const JsonField& field, const OpenResponses& open = nullptr);

// The same, without looking for a board that it is the geometry of. The presets themselves are read so.
Array ArrayAsWritten(const JsonField& field, const OpenResponses& open = nullptr);

// A file that is just a list: of positions, of objects with x and y, or of a list for each axis.
Array ArrayFromJsonList(const JsonField& list);

// One line that ArrayFromJson reads back to the same array. Of responses it has only the file's name.
std::string ArrayToJson(const Array& array);

// The channels of a stream that holds just this array: the board's, for a preset.
int StreamChannelsOf(const Array& array);

// Throws InputError (bad_array) if the array cannot describe a stream of `stream_channels`, naming both
// counts and the presets that fit. A board's preset fits only the channel count that the board sends.
void CheckArrayFitsStream(const Array& array, int stream_channels);

// Throws InputError (bad_array) unless there are from 2 to kMaxSensors.
void CheckSensorCount(std::size_t count);

}  // namespace pelorus
