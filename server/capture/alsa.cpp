#include "server/capture/alsa.h"

#include <array>
#include <cstdarg>
#include <cstdio>
#include <mutex>

#include "proto/text.h"
#include "server/capture/cards.h"

namespace pelorus::alsa {
namespace {

// The first message names the cause; the later ones only pass it up.
thread_local std::array<char, 256> first_message;

void KeepMessage(const char* /*file*/, int /*line*/, const char* /*function*/, int /*error*/,
                 const char* format, ...) {
  if (first_message[0] != 0) return;
  std::va_list values;
  va_start(values, format);
  std::vsnprintf(first_message.data(), first_message.size(), format, values);
  va_end(values);
}

}  // namespace

Owned<snd_config_t, snd_config_unref> Configuration() {
  static std::once_flag once;
  std::call_once(once, snd_lib_error_set_handler, KeepMessage);
  first_message[0] = 0;
  snd_config_t* top = nullptr;
  if (const int error = snd_config_update_ref(&top); error < 0) {
    throw CardError("ALSA cannot read its configuration: " + Explain(error) +
                    ". Check ~/.asoundrc and /etc/asound.conf.");
  }
  return Owned<snd_config_t, snd_config_unref>(top);
}

std::string Explain(long error) {
  const std::string text = snd_strerror(static_cast<int>(error));
  return first_message[0] == 0 ? text : text + ", after " + Quote(first_message.data(), first_message.size());
}

}  // namespace pelorus::alsa
