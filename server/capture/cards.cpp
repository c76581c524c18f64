#include "server/capture/cards.h"

#include <unistd.h>

#include <algorithm>
#include <cerrno>

#include "core/doa/input_error.h"
#include "proto/text.h"
#include "server/capture/alsa.h"

namespace pelorus {
namespace {

void AddInputsOf(int number, std::vector<CardInput>& inputs) {
  snd_ctl_t* control = nullptr;
  if (snd_ctl_open(&control, Format("hw:%d", number).c_str(), 0) < 0) return;
  const alsa::Owned<snd_ctl_t, snd_ctl_close> owner(control);
  snd_ctl_card_info_t* card = nullptr;
  snd_pcm_info_t* pcm = nullptr;
  snd_ctl_card_info_alloca(&card);
  snd_pcm_info_alloca(&pcm);
  if (snd_ctl_card_info(control, card) < 0) return;
  for (int device = -1; snd_ctl_pcm_next_device(control, &device) >= 0 && device >= 0;) {
    snd_pcm_info_set_device(pcm, device);
    snd_pcm_info_set_subdevice(pcm, 0);
    snd_pcm_info_set_stream(pcm, SND_PCM_STREAM_CAPTURE);
    if (snd_ctl_pcm_info(control, pcm) < 0) continue;  // It only plays.
    inputs.push_back({number, snd_ctl_card_info_get_id(card), device, snd_ctl_card_info_get_name(card)});
  }
}

// ALSA passes over such a card as if it were not there.
bool SomeCardIsForbidden() {
  constexpr int kMostCards = 32;
  for (int number = 0; number < kMostCards; ++number) {
    if (access(Format("/dev/snd/controlC%d", number).c_str(), R_OK) != 0 &&
        (errno == EACCES || errno == EPERM))
      return true;
  }
  return false;
}

bool IsAlsaName(const std::string& name) {
  const auto top = alsa::Configuration();
  const std::string key = "pcm." + name.substr(0, name.find(':'));
  return top && snd_config_search(top.get(), key.c_str(), nullptr) >= 0;
}

// "hw:1,0" becomes "hw:ID,0", so that the card is found again under another number.
std::string WithIdForNumber(const std::string& name, const std::vector<CardInput>& inputs) {
  for (const CardInput& input : inputs) {
    for (const std::string prefix : {"hw:", "plughw:", "hw:CARD=", "plughw:CARD="}) {
      const std::string numbered = prefix + std::to_string(input.number);
      if ((name + ",").starts_with(numbered + ",")) return prefix + input.id + name.substr(numbered.size());
    }
  }
  return name;
}

}  // namespace

std::string CardInput::AlsaName() const { return Format("hw:%s,%d", id.c_str(), device); }

std::vector<CardInput> ListCardInputs() {
  alsa::Configuration();
  std::vector<CardInput> inputs;
  for (int number = -1; snd_card_next(&number) >= 0 && number >= 0;) AddInputsOf(number, inputs);
  return inputs;
}

std::string DescribeCardInputs(const std::vector<CardInput>& inputs) {
  if (inputs.empty()) {
    if (SomeCardIsForbidden())
      throw CardError(std::string("This user may not open the sound cards. ") + kIfForbidden);
    return "This system has no sound card that can record. Is it plugged in? A container needs /dev/snd.";
  }
  std::string text;
  for (const CardInput& input : inputs) {
    text += Format("%s%s (card %d, %s)", text.empty() ? "" : ", ", input.AlsaName().c_str(), input.number,
                   Quote(input.description).c_str());
  }
  return "These can record: " + text + ".";
}

std::string FindAlsaName(const std::string& name) {
  std::vector<CardInput> inputs = ListCardInputs();
  const std::string lower = Lowercase(name);
  for (const CardInput& input : inputs) {
    if (name == std::to_string(input.number) || lower == Lowercase(input.id)) return input.AlsaName();
  }
  if (IsAlsaName(name)) return WithIdForNumber(name, inputs);
  std::erase_if(inputs, [&](const CardInput& input) {
    return Lowercase(input.description).find(lower) == std::string::npos;
  });
  // The number of a card that is absent must not pick one that has "4 Mic" in its name.
  if (inputs.empty() || ParseNumber(name)) RefuseCardName(name);
  if (inputs.front().number != inputs.back().number) {
    throw InputError("bad_setting",
                     "More than one sound card matches " + Quote(name) + ". " + DescribeCardInputs(inputs));
  }
  return inputs.front().AlsaName();
}

void RefuseCardName(const std::string& name) {
  throw InputError(kNoCard,
                   "No sound card answers to " + Quote(name) + ". " + DescribeCardInputs(ListCardInputs()));
}

}  // namespace pelorus
