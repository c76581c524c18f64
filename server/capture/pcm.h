// One open capture device of ALSA. For one thread at a time.
#pragma once

#include <memory>
#include <optional>
#include <string>
#include <vector>

#include "proto/formats/samples.h"

namespace pelorus {

// What a device can give without resampling or mixing.
struct CardOffer {
  std::vector<int> channels;          // Rising, up to the most that an array can use.
  std::vector<int> rates_hz;          // Rising: the usual ones, and the device's highest if it has none.
  std::vector<SampleFormat> formats;  // The finest first.

  // As in "2, 4 to 8", "16000, 48000" and "s32le, s16le".
  [[nodiscard]] std::string ChannelsText() const;
  [[nodiscard]] std::string RatesText() const;
  [[nodiscard]] std::string FormatsText() const;
};

// Whatever fails throws CardError, unless it says otherwise.
class Pcm {
 public:
  // Throws InputError if there is no such device, or it has no samples of a kind that can be read.
  explicit Pcm(const std::string& alsa_name);
  ~Pcm();

  // False where a plugin or a sound server stands between us and the card.
  [[nodiscard]] bool IsCardItself() const;

  // What is still to be had. Each setter narrows it, or returns false and changes nothing.
  [[nodiscard]] CardOffer Offer() const;
  [[nodiscard]] bool SetChannels(int channels);
  [[nodiscard]] bool SetRate(double rate_hz);
  [[nodiscard]] bool SetFormat(const SampleFormat& format);
  void Prepare();  // After all three.

  // Drops whatever is unread, and records from now on.
  void Start();
  // Whole sample frames, or none after a short wait. Nothing if an overrun or a suspend has stopped the
  // device: Start it again.
  std::optional<std::string> Read();
  // Recorded, but not yet read. Nothing if the device has stopped.
  [[nodiscard]] std::optional<long> WaitingFrames() const;

 private:
  struct State;

  void Check(long result) const;

  std::string name_;
  std::unique_ptr<State> state_;
};

}  // namespace pelorus
