// The measurements behind docs/accuracy.md.
#include <cstdio>
#include <cstdlib>
#include <map>
#include <string>

#include "proto/service/record_json.h"
#include "server/files/array_file.h"
#include "server/files/recording.h"
#include "tests/measure/study/ablation.h"
#include "tests/measure/study/limits.h"

namespace pelorus::test {
namespace {

constexpr const char* kUsage =
    "Usage: pelorus_study limits\n"
    "       VOTER=raw|uncoupled|coupled pelorus_study analyze FILE --array A [--band LO:HI] --summary "
    "--sources K\n"
    "The second form stands in for `pelorus analyze` under a scorecard.\n";

void Analyze(const std::vector<std::string>& words, Voter voter) {
  const std::unique_ptr<Recording> recording = OpenRecording(words.at(1));
  const RecordingInfo& info = recording->info();
  StreamConfig stream;
  stream.sample_rate_hz = info.sample_rate_hz;
  stream.channels = info.channels;
  stream.iq = info.format.FloatsPerFrame(1) == 2;
  stream.center_frequency_hz = info.center_frequency_hz.value_or(0);
  for (std::size_t i = 2; i + 1 < words.size(); ++i) {
    const std::string& value = words[i + 1];
    if (words[i] == "--array") stream.array = LoadArray(value);
    if (words[i] == "--sources") stream.tuning.sources = std::stoi(value);
    if (words[i] == "--band")
      stream.tuning.band = {std::stod(value), std::stod(value.substr(value.find(':') + 1))};
  }
  std::vector<float> samples;
  SampleDecoder decoder(info.format, info.channels);
  for (std::string_view bytes = recording->Read(); !bytes.empty(); bytes = recording->Read()) {
    const std::span<const float> frames = decoder.Decode(bytes);
    samples.insert(samples.end(), frames.begin(), frames.end());
  }
  Record record;
  record.summary = true;
  for (const Vec3& direction : Locate(MakePlan(stream), voter, samples))
    record.sources.emplace_back().direction = direction;
  std::fputs(RecordLine(record, {}).c_str(), stdout);
}

int Run(const std::vector<std::string>& words) {
  const std::map<std::string, Voter> voters = {
      {"raw", Voter::kRaw}, {"uncoupled", Voter::kUncoupled}, {"coupled", Voter::kCoupled}};
  const char* voter = std::getenv("VOTER");
  if (words.size() == 1 && words[0] == "limits") {
    PrintLimits();
  } else if (words.size() > 1 && words[0] == "analyze" && voter != nullptr && voters.contains(voter)) {
    Analyze(words, voters.at(voter));
  } else {
    std::fputs(kUsage, stderr);
    return 2;
  }
  return 0;
}

}  // namespace
}  // namespace pelorus::test

int main(int argc, char** argv) {
  try {
    return pelorus::test::Run({argv + 1, argv + argc});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "pelorus_study: %s\n", error.what());
    return 1;
  }
}
