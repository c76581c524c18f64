// Draws scenes, runs them through the pipeline, and prints how well it did.
#include <algorithm>
#include <atomic>
#include <charconv>
#include <cstdio>
#include <functional>
#include <future>
#include <stdexcept>

#include "core/doa/input_error.h"
#include "tests/measure/accuracy/drawn/scoring.h"
#include "tests/measure/accuracy/tally.h"
#include "tests/scenes/listening/listening.h"

namespace pelorus::test {
namespace {

constexpr char kUsage[] = R"(Usage: pelorus_accuracy [--scenes N] [--seed S] [--voices FOLDER] [KIND...]

  --scenes N       Scenes of each kind. Default: 50
  --seed S         The first scene's seed. Default: 1000000; those below it are for training
  --voices FOLDER  Speech, as voices.sh makes it. Default: a synthetic voice

Found and Error are of the summary, with the count of sources given. The rest have no count given, and are of
the live records from 1.5 s on, or for radio and waves of the summary. Refused scenes are those whose settings
the pipeline did not accept; their sources count as missed.
)";

struct Request {
  std::uint64_t scenes = 50;
  std::uint64_t seed = kFirstTestSeed;
  std::string voices;
  std::vector<std::string> kinds;
  bool help = false;
};

std::string KindNames() {
  std::string names;
  for (const std::string& kind : DrawnKinds()) names += (names.empty() ? "" : ", ") + kind;
  return names;
}

std::uint64_t ReadWhole(const std::string& flag, const std::string& text, std::uint64_t least,
                        std::uint64_t most) {
  std::uint64_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || value < least || value > most) {
    throw std::invalid_argument(flag + " takes a whole number from " + std::to_string(least) + " to " +
                                std::to_string(most) + ", not '" + text + "'.");
  }
  return value;
}

Request ReadRequest(const std::vector<std::string>& words) {
  Request request;
  const std::vector<std::string> kinds = DrawnKinds();
  for (std::size_t i = 0; i < words.size(); ++i) {
    const std::string& word = words[i];
    const auto value = [&] {
      if (++i == words.size()) throw std::invalid_argument(word + " needs a value.");
      return words[i];
    };
    if (word == "--scenes") {
      request.scenes = ReadWhole(word, value(), 1, 100000);
    } else if (word == "--seed") {
      request.seed = ReadWhole(word, value(), 0, 1000000000000000);
    } else if (word == "--voices") {
      request.voices = value();
    } else if (word == "--help" || word == "-h") {
      request.help = true;
    } else if (std::find(kinds.begin(), kinds.end(), word) != kinds.end()) {
      request.kinds.push_back(word);
    } else {
      throw std::invalid_argument("'" + word + "' is neither an option nor one of the kinds: " + KindNames() +
                                  ".");
    }
  }
  if (request.kinds.empty()) request.kinds = kinds;
  return request;
}

Tally Measure(const DrawnScene& scene) {
  bool refused = false;
  const auto listen = [&](std::optional<int> count) {
    StreamConfig stream = scene.stream;
    stream.tuning.sources = count;
    try {
      return Listen(stream, scene.samples);
    } catch (const InputError&) {
      refused = true;
      Heard nothing;
      nothing.summary.summary = true;
      return nothing;
    }
  };
  Tally tally;
  tally.AddScene();
  const Heard heard = listen(std::nullopt);
  if (!scene.live || refused) tally.AddUncounted(heard.summary, Judge(scene, heard.summary));
  for (const Record& record : heard.records) {
    if (scene.live && record.t_end_s > kFirstScoredS - 1e-6) tally.AddUncounted(record, Judge(scene, record));
  }
  int count = 0;
  for (int source = 0; source < scene.num_sources(); ++source)
    count += scene.SoundedFor(source, 0, scene.duration_s) > 0;
  const std::vector<SceneSource>& sources = scene.config.sources;
  if (count > 0 && std::none_of(sources.begin(), sources.end(), std::mem_fn(&SceneSource::Moves))) {
    tally.AddCounted(Judge(scene, listen(count).summary));
  }
  if (refused) tally.AddRefusal();
  return tally;
}

// On two threads. The sum is taken in order, so that it does not depend on which is faster.
Tally MeasureKind(const std::string& kind, const Request& request, const Voices& voices) {
  std::vector<Tally> tallies(request.scenes);
  std::atomic<std::size_t> next = 0;
  const auto work = [&] {
    for (std::size_t i = next++; i < tallies.size(); i = next++)
      tallies[i] = Measure(Draw(kind, request.seed + i, voices));
  };
  std::future<void> other = std::async(std::launch::async, work);
  work();
  other.get();
  Tally sum;
  for (const Tally& tally : tallies) sum += tally;
  return sum;
}

void Run(const Request& request) {
  if (request.help) {
    std::printf("%s\nKinds: %s. Default: all\n", kUsage, KindNames().c_str());
    return;
  }
  const Voices voices = LoadVoices(request.voices);
  std::fputs(Tally::Heading().c_str(), stdout);
  Tally all;
  for (const std::string& kind : request.kinds) {
    const Tally tally = MeasureKind(kind, request, voices);
    std::fputs(tally.Row(kind).c_str(), stdout);
    std::fflush(stdout);
    all += tally;
  }
  std::printf("\n%s", all.Calibration().c_str());
}

}  // namespace
}  // namespace pelorus::test

int main(int argc, char** argv) {
  try {
    pelorus::test::Run(pelorus::test::ReadRequest({argv + 1, argv + argc}));
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "pelorus_accuracy: %s\n", error.what());
    return 2;
  }
}
