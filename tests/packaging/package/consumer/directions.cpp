// directions ARRAY RATE < samples.s16le: prints each record, and then how long each source's sound is.
#include <pelorus/doa.h>

#include <cstdio>
#include <iostream>
#include <map>

namespace doa = pelorus::doa;

int main(int argc, char** argv) try {
  if (argc != 3) return 2;
  doa::Estimator estimator(argv[1], std::stod(argv[2]), {.sound = true});
  std::map<std::uint64_t, std::size_t> heard;
  const auto report = [&](const std::vector<doa::Record>& records) {
    for (const doa::Record& record : records) std::cout << record.json << '\n';
    for (const doa::Sound& sound : estimator.TakeSound()) heard[sound.source] += sound.samples.size();
  };

  const auto channels = static_cast<std::size_t>(estimator.channels());
  std::vector<std::int16_t> block(256 * channels);
  while (const std::size_t frames = std::fread(block.data(), channels * sizeof(block[0]), 256, stdin))
    report(estimator.Push(std::span(block).first(frames * channels)));
  report(estimator.Finish());
  for (const auto& [id, samples] : heard) std::cerr << "source " << id << ": " << samples << " samples\n";
  return 0;
} catch (const doa::Error& error) {
  std::cerr << error.code() << ": " << error.what() << '\n';
  return 2;
}
