// Agrees with a card on its channels, rate and format.
#pragma once

#include <string>

#include "proto/arrays/presets.h"
#include "server/capture/pcm.h"
#include "server/settings/settings.h"

namespace pelorus {

struct CardFormat {
  int channels = 0;
  double sample_rate_hz = 0;
  SampleFormat format;

  [[nodiscard]] std::string Text() const;  // "6 channels of s16le at 16000 Hz"
};

// Sets all three on `pcm`. What the settings or an ODAS file say must be had, or this throws InputError. The
// rest is the preset's or, where the card lacks that, the nearest that it has.
CardFormat ChooseCardFormat(Pcm& pcm, const std::string& name, const StreamDefaults& settings);

// Whether the card has the channels and the rate of the preset's board.
bool Fits(const Preset& preset, const CardOffer& offer);

}  // namespace pelorus
