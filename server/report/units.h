// Numbers and names for people, from infrasound to radio.
#pragma once

#include <string>
#include <string_view>

#include "core/doa/stream_config.h"

namespace pelorus::report {

// So many show a step of this size.
int DecimalsFor(double step);

// Rounded to `step`, with a decimal for each that the step has, and no negative zero.
std::string Rounded(double value, double step);

// "7.76 kHz", in the unit that suits `largest_hz`, to about `step_hz`.
std::string HertzText(double hz, double largest_hz, double step_hz);
std::string BandText(const Band& band);

// A length of time: "3.2 ms", "0.8 s", "12 min 5 s".
std::string DurationText(double seconds);

// A moment, in the form that suits `latest_s`: "25 ms", "3.2 s", "12:05.3", "1:12:05".
std::string MomentText(double time_s, double latest_s, double step_s);

// Others' text as valid UTF-8 on one line, with "_" for each control character.
std::string PlainText(std::string_view text);

}  // namespace pelorus::report
