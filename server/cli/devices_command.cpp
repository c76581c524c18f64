#include <algorithm>

#include "core/doa/input_error.h"
#include "proto/json_fields.h"
#include "proto/text.h"
#include "server/capture/card_format.h"
#include "server/capture/cards.h"
#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/options.h"

namespace pelorus::cli {
namespace {

struct Device {
  std::string name;
  std::optional<CardInput> input = {};  // Unset for a plugin.
  CardOffer offer = {};
  std::vector<std::string_view> presets = {};
  std::string problem = {};  // Why the offer is not known.
};

// Throws as Pcm does.
void Probe(Device& device) {
  device.offer = Pcm(device.name).Offer();
  for (const Preset& preset : Presets()) {
    if (Fits(preset, device.offer)) device.presets.push_back(preset.array.name);
  }
}

std::vector<Device> FindDevices(const std::optional<std::string>& name) {
  const std::vector<CardInput> inputs = ListCardInputs();
  if (name) {
    Device device{FindAlsaName(*name)};
    const auto input = std::ranges::find(inputs, device.name, &CardInput::AlsaName);
    if (input != inputs.end()) device.input = *input;
    Probe(device);
    return {device};
  }
  if (inputs.empty()) Tell(DescribeCardInputs(inputs));
  std::vector<Device> devices;
  for (const CardInput& input : inputs) {
    try {
      Probe(devices.emplace_back(Device{input.AlsaName(), input}));
    } catch (const std::exception& error) {
      devices.back().problem = error.what();
    }
  }
  return devices;
}

std::string JsonText(std::string_view text) { return Quote(text, text.size()); }

std::string JsonTexts(const auto& items, const auto& to_text) {
  std::string list;
  for (const auto& item : items) list += (list.empty() ? "" : ",") + JsonText(to_text(item));
  return "[" + list + "]";
}

std::string JsonLine(const Device& device) {
  std::string line = R"({"name":)" + JsonText(device.name);
  if (device.input) {
    line += R"(,"card":)" + std::to_string(device.input->number) + R"(,"description":)" +
            JsonText(device.input->description);
  }
  if (!device.problem.empty()) return line + R"(,"error":)" + JsonText(device.problem) + "}\n";
  const CardOffer& offer = device.offer;
  return line + R"(,"channels":)" + JsonList({offer.channels.begin(), offer.channels.end()}) +
         R"(,"sample_rates":)" + JsonList({offer.rates_hz.begin(), offer.rates_hz.end()}) + R"(,"formats":)" +
         JsonTexts(offer.formats, [](const SampleFormat& format) { return ToString(format); }) +
         R"(,"presets":)" + JsonTexts(device.presets, std::identity()) + "}\n";
}

std::string Table(const std::vector<Device>& devices) {
  std::vector<std::vector<std::string>> rows = {
      {"card", "name", "channels", "rates (Hz)", "formats", "description"}};
  for (const Device& device : devices) {
    rows.push_back({device.input ? std::to_string(device.input->number) : "", Printable(device.name),
                    device.offer.ChannelsText(), device.offer.RatesText(), device.offer.FormatsText(),
                    device.input ? Printable(device.input->description) : ""});
  }
  std::vector<std::size_t> widths(rows[0].size());
  for (const auto& row : rows) {
    for (std::size_t i = 0; i < row.size(); ++i) widths[i] = std::max(widths[i], row[i].size() + 2);
  }
  std::string text;
  for (std::size_t index = 0; index < rows.size(); ++index) {
    for (std::size_t i = 0; i < widths.size(); ++i)
      text += rows[index][i] + std::string(widths[i] - rows[index][i].size(), ' ');
    text.erase(text.find_last_not_of(' ') + 1) += '\n';
    if (index == 0) continue;
    const Device& device = devices[index - 1];
    text += std::string(widths[0], ' ') +
            (!device.problem.empty()  ? device.problem
             : device.presets.empty() ? "No preset fits."
                                      : "Presets that fit: " + Join(device.presets)) +
            "\n";
  }
  return text +
         "\nA preset fits by its channels and rate: choose the one for your board, as in\n"
         "pelorus analyze --device NAME --array PRESET --table\n";
}

int Devices(const Arguments& arguments) {
  const std::vector<Device> devices = FindDevices(TextOption(arguments, "name"));
  if (arguments.contains("json")) {
    for (const Device& device : devices) PrintResults(JsonLine(device));
  } else if (!devices.empty()) {
    PrintResults(Table(devices));
  }
  return 0;
}

}  // namespace

Command DevicesCommand() {
  return {"devices",
          "List the sound cards, and the presets that fit them",
          {{.name = "name",
            .value_name = "NAME",
            .help = "Only this card, or any of ALSA's names",
            .positional = true},
           {"json", "", "Print a line of JSON for each"}},
          Devices};
}

}  // namespace pelorus::cli
