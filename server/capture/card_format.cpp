#include "server/capture/card_format.h"

#include <algorithm>
#include <cmath>

#include "core/doa/input_error.h"
#include "proto/arrays/array_json.h"
#include "proto/text.h"

namespace pelorus {
namespace {

constexpr double kUsualRateHz = 48000;
constexpr char kRemedy[] = "Ask for what it has, or leave the setting out.";

class Chooser {
 public:
  Chooser(Pcm& pcm, const std::string& name, const StreamDefaults& settings)
      : pcm_(pcm),
        name_(name),
        settings_(settings),
        raw_(settings.array ? settings.array->raw : RawSamples()),
        preset_(settings.array ? FindPreset(settings.array->name) : nullptr) {}

  int Channels() {
    const CardOffer offer = pcm_.Offer();
    std::optional<int> channels = settings_.channels ? settings_.channels : raw_.channels;
    std::string remedy = kRemedy;
    if (!channels && settings_.array) {
      // A card often has more than the array uses, and no way to give fewer.
      const int needed = StreamChannelsOf(*settings_.array);
      const auto enough = std::ranges::lower_bound(offer.channels, needed);
      channels = enough == offer.channels.end() ? needed : *enough;
      remedy = preset_ ? "The preset is for the " + preset_->description + "." : "The array needs so many.";
      remedy += " `pelorus devices` lists the presets that fit.";
    } else if (!channels) {
      // A sound server offers any number, and makes up those that the card lacks.
      if (offer.channels.empty() || (offer.channels.size() > 1 && !pcm_.IsCardItself()))
        Refuse("does not say how many channels it has. Give --array or --channels.");
      channels = offer.channels.back();
    }
    if (!pcm_.SetChannels(*channels))
      Refuse(Format("cannot give %d channels, only %s. ", *channels, offer.ChannelsText().c_str()) + remedy);
    return *channels;
  }

  double RateHz() {
    const CardOffer offer = pcm_.Offer();
    std::optional<double> rate_hz = settings_.sample_rate_hz ? settings_.sample_rate_hz : raw_.sample_rate_hz;
    const double wanted_hz = preset_ ? preset_->sample_rate_hz : kUsualRateHz;
    if (!rate_hz && !offer.rates_hz.empty())
      rate_hz = std::ranges::min(offer.rates_hz, {}, [&](int hz) { return std::abs(hz - wanted_hz); });
    if (!pcm_.SetRate(rate_hz.value_or(wanted_hz))) {
      Refuse("cannot record at " + FormatNumber(rate_hz.value_or(wanted_hz)) + " Hz, only at " +
             offer.RatesText() + " Hz, and nothing is resampled. " + kRemedy);
    }
    return rate_hz.value_or(wanted_hz);
  }

  SampleFormat Encoding() {
    const CardOffer offer = pcm_.Offer();
    const std::string& given = settings_.format.empty() ? raw_.format : settings_.format;
    std::vector<SampleFormat> choices = offer.formats;
    if (preset_) choices.insert(choices.begin(), ParseSampleFormat(preset_->format, "format", "bad_array"));
    if (!given.empty()) choices = {ParseSampleFormat(given, "format", "bad_setting")};
    for (const SampleFormat& format : choices) {
      if (pcm_.SetFormat(format)) return format;
    }
    Refuse("cannot give " + (given.empty() ? "a known format" : given) + " at this rate, only " +
           offer.FormatsText() + ". " + kRemedy);
  }

 private:
  [[noreturn]] void Refuse(const std::string& reason) const {
    throw InputError("bad_setting", "The sound card " + Quote(name_) + " " + reason);
  }

  Pcm& pcm_;
  const std::string& name_;
  const StreamDefaults& settings_;
  const RawSamples raw_;
  const Preset* const preset_;
};

}  // namespace

std::string CardFormat::Text() const {
  return Format("%d channels of %s at %.0f Hz", channels, ToString(format).c_str(), sample_rate_hz);
}

CardFormat ChooseCardFormat(Pcm& pcm, const std::string& name, const StreamDefaults& settings) {
  Chooser chooser(pcm, name, settings);
  // In this order: each narrows the card's offer for the next.
  return {chooser.Channels(), chooser.RateHz(), chooser.Encoding()};
}

bool Fits(const Preset& preset, const CardOffer& offer) {
  return std::ranges::count(offer.channels, preset.stream_channels) > 0 &&
         std::ranges::count(offer.rates_hz, preset.sample_rate_hz) > 0;
}

}  // namespace pelorus
