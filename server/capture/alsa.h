// What the users of alsa-lib in this folder share.
#pragma once

#include <alsa/asoundlib.h>

#include <memory>
#include <string>

namespace pelorus::alsa {

template <auto kFree>
struct Freer {
  void operator()(auto* handle) const { kFree(handle); }
};

template <typename Handle, auto kFree>
using Owned = std::unique_ptr<Handle, Freer<kFree>>;

// ALSA's configuration as it is now. Call this before the rest of the library: it also keeps the library's
// messages from standard error, and forgets the earlier ones. Throws CardError.
Owned<snd_config_t, snd_config_unref> Configuration();

// An error code in words, with the first thing that the library has said on this thread since Configuration.
std::string Explain(long error);

}  // namespace pelorus::alsa
