#include "server/library/stream_setup.h"

#include "core/doa/input_error.h"
#include "proto/arrays/array_json.h"
#include "proto/text.h"
#include "server/files/array_file.h"
#include "server/settings/settings.h"

namespace pelorus {

StreamSetup SetUpStream(const std::string& array, double sample_rate_hz, const doa::Options& options) {
  const StreamDefaults settings =
      ParseStreamSettings(Trim(options.settings).empty() ? "{}" : options.settings);
  if (settings.center_frequency_hz && !options.iq) {
    throw InputError("bad_setting",
                     "\"center_frequency\" is for complex (I/Q) samples, and these are real. Leave it out.");
  }
  StreamConfig config{.sample_rate_hz = sample_rate_hz,
                      .iq = options.iq,
                      .center_frequency_hz = settings.center_frequency_hz.value_or(0),
                      .array = LoadArray(array),
                      .tuning = settings.tuning};
  ApplySpeed(settings.speed, config.array);
  config.channels = options.channels != 0 ? options.channels : StreamChannelsOf(config.array);
  CheckArrayFitsStream(config.array, config.channels);
  if (!options.background.empty()) {
    config.tuning.background = {.recording = std::make_shared<const BackgroundRecording>(BackgroundRecording{
                                    sample_rate_hz, config.channels, options.iq, options.background})};
  }
  return {MakePlan(config), settings.name, config.array.notes};
}

}  // namespace pelorus
