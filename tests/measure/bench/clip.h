// The simulated scenes that every benchmark uses.
#pragma once

#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "dsp/scene.h"
#include "proto/formats/samples.h"

namespace pelorus::bench {

// A rendered scene. Longer streams repeat it.
class Clip {
 public:
  Clip(const SceneConfig& scene, double duration_s);

  [[nodiscard]] const SceneConfig& scene() const { return scene_; }
  [[nodiscard]] const StreamConfig& stream() const { return stream_; }
  [[nodiscard]] const SampleFormat& format() const { return format_; }  // s16le, or cf32le for I/Q.
  [[nodiscard]] double duration_s() const { return duration_s_; }

  // The span must not run over the end of a repeat.
  [[nodiscard]] std::span<const float> Samples(double from_s, double length_s) const;
  [[nodiscard]] std::string_view Bytes(double from_s, double length_s) const;

  // Throws unless most of these JSON records have a source in the scene, or none if it has none: a quick
  // wrong answer is no result.
  void CheckRecords(std::span<const std::string> records) const;

 private:
  [[nodiscard]] std::size_t FloatsIn(double length_s) const;

  SceneConfig scene_;
  StreamConfig stream_;
  SampleFormat format_;
  double duration_s_;
  std::vector<float> samples_;
  std::string bytes_;
};

// Two people talking at once, one of them walking, in a room with a T60 of 0.3 s and diffuse noise 20 dB
// down, at 16 kHz. The microphones are a ring: of 4 over 64 mm, 8 over 0.1 m or 16 over 0.2 m.
SceneConfig TalkersScene(int microphones);
Clip Talkers(int microphones, double duration_s);

// Two transmitters that fill 2.4 MHz at 433.92 MHz, on a ring of five antennas.
Clip Radio(double duration_s);

}  // namespace pelorus::bench
