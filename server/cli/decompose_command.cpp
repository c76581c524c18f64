#include <algorithm>
#include <array>
#include <cmath>
#include <filesystem>
#include <optional>
#include <sstream>

#include "core/doa/input_error.h"
#include "pelorus/analysis.h"
#include "pelorus/dccpd.h"
#include "proto/formats/npy.h"
#include "proto/text.h"
#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/options.h"
#include "server/files/input_file.h"
#include "server/files/small_file.h"

namespace pelorus::cli {
namespace {

using tensor::Matrix;
using Names = std::vector<std::string_view>;

constexpr std::size_t kMaxFileBytes = std::size_t{1} << 30;
constexpr std::size_t kMaxSets = 64;
constexpr int kMaxRank = 256;
// Tensors that were symmetric before being rounded to single precision still count as such.
constexpr double kSymmetryTolerance = 1e-5;

// In the order of the enumerations.
const Names kMethods = {"alg", "als", "nls", "qn"};
const Names kTriples = {"one", "best", "all"};
const Names kStarts = {"overdetermined", "rank_one_detection", "random", "given"};
const Names kTerminations = {"not_refined", "converged", "iteration_limit"};

int Whole(const Arguments& arguments, const std::string& name, int low, int high, int fallback) {
  return static_cast<int>(WholeOption(arguments, name, low, high).value_or(fallback));
}

template <typename Enum>
Enum Choice(const Arguments& arguments, const std::string& name, const Names& names, Enum fallback) {
  const std::optional<std::string> text = TextOption(arguments, name);
  if (!text) return fallback;
  const auto found = std::find(names.begin(), names.end(), Lowercase(*text));
  if (found == names.end()) RefuseValue("--" + name, *text, "one of " + Join(names));
  return static_cast<Enum>(found - names.begin());
}

// A rank of 0 stands for "auto".
tensor::Options ReadOptions(const Arguments& arguments) {
  constexpr int kMany = 1'000'000'000;
  tensor::Options options;
  options.rank =
      Lowercase(*TextOption(arguments, "rank")) == "auto" ? 0 : Whole(arguments, "rank", 1, kMaxRank, 0);
  options.method = Choice(arguments, "method", kMethods, options.method);
  options.algebraic.triples = Choice(arguments, "triples", kTriples, options.algebraic.triples);
  options.max_iterations = Whole(arguments, "max-iterations", 0, kMany, options.max_iterations);
  options.random_starts = Whole(arguments, "random-starts", 0, kMany, 0);
  options.seed = static_cast<std::uint64_t>(Whole(arguments, "seed", 0, kMany, 0));
  options.shared_envelope = arguments.contains("shared-envelope");
  options.require_uniqueness = !arguments.contains("no-uniqueness-check");
  options.tolerance = NumberOption(arguments, "tolerance", 0, 1).value_or(options.tolerance);
  return options;
}

// Before the work, so that a slip of the pen costs neither the input nor a long run.
void CheckOutputs(const Arguments& arguments) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  std::vector<fs::path> taken{
      fs::weakly_canonical(fs::absolute(*TextOption(arguments, "input"), ignored), ignored)};
  for (const std::string name : {"out", "profiles"}) {
    const std::optional<std::string> text = TextOption(arguments, name);
    if (!text) continue;
    const fs::path path = fs::weakly_canonical(fs::absolute(*text, ignored), ignored);
    if (fs::is_directory(path, ignored) || !fs::is_directory(path.parent_path(), ignored)) {
      RefuseValue("--" + name, *text, "a file in a folder that exists");
    }
    if (std::find(taken.begin(), taken.end(), path) != taken.end()) {
      RefuseValue("--" + name, *text, "another file than the input and the other output");
    }
    taken.push_back(path);
  }
}

std::string ReadBytes(const std::string& path) {
  InputFile file(path, "bad_file");
  std::string bytes;
  std::array<char, 1 << 16> block{};
  while (std::max<std::uint64_t>(file.size().value_or(0), bytes.size()) <= kMaxFileBytes) {
    const std::size_t count = file.Read(block);
    if (count == 0) return bytes;
    bytes.append(block.data(), count);
  }
  throw InputError("over_limit", ShowPath(path) + " is over 1 GiB. Use fewer slices, or the C++ library.");
}

struct Input {
  tensor::CoupledTensors tensors;
  Eigen::Index slices = 0;
  bool symmetric = true;
};

// Tensors that are all zeros count as left out.
Input ToTensors(const NpyArray& array) {
  const std::vector<std::size_t>& shape = array.shape;
  if (shape.size() != 5 || shape[0] != shape[1] || shape[2] != shape[3] || array.values.empty()) {
    throw InputError("bad_file", "the shape is " + FormatShape(shape) +
                                     "; it must be (M, M, N, N, T) for M sets, N sensors and T slices");
  }
  if (shape[0] > kMaxSets) {
    throw InputError("over_limit", "there are " + std::to_string(shape[0]) + " sets; give at most " +
                                       std::to_string(kMaxSets));
  }
  const std::size_t sets = shape[0], sensors = shape[2], slices = shape[4];
  std::vector<tensor::Pair> pairs;
  auto value = array.values.begin();
  for (std::size_t k = 0; k < sets * sets; ++k) {
    Matrix tensor(sensors * sensors, slices);
    for (std::size_t entry = 0; entry < sensors * sensors * slices; ++entry, ++value) {
      const std::size_t i = entry / slices / sensors, j = entry / slices % sensors, t = entry % slices;
      if (!std::isfinite(value->real()) || !std::isfinite(value->imag())) {
        throw InputError("bad_file", "the entry at " + FormatShape(std::array{k / sets, k % sets, i, j, t}) +
                                         " is NaN or infinite; every value must be finite");
      }
      tensor(static_cast<Eigen::Index>(i + sensors * j), static_cast<Eigen::Index>(t)) = *value;
    }
    if ((tensor.array() != 0.0).any())
      pairs.push_back({static_cast<int>(k / sets), static_cast<int>(k % sets), std::move(tensor)});
  }
  if (pairs.empty()) throw InputError("bad_file", "every value is zero, so there is nothing to decompose");
  Input input{tensor::Symmetrize(std::vector(sets, static_cast<int>(sensors)), pairs, kSymmetryTolerance),
              pairs[0].slices.cols()};
  for (const tensor::Pair& pair : input.tensors.pairs())
    input.symmetric &= pair.slices.cols() == input.slices;
  return input;
}

Input ReadInput(const std::string& path) {
  const std::string bytes = ReadBytes(path);
  try {
    return ToTensors(ParseNpy(std::as_bytes(std::span(bytes))));
  } catch (const InputError& error) {
    throw InputError(error.code(), ShowPath(path) + ": " + error.what() + ".");
  }
}

int EstimatedRank(const tensor::CoupledTensors& tensors) {
  const tensor::RankEstimate estimate = tensor::EstimateRank(tensors);
  if (estimate.gap == 1)
    RefuseValue("--rank", "auto", "a number: the tensors' singular values show no clear drop");
  return estimate.rank;
}

// `leading` is the shape of the list.
void WriteMatrices(const std::string& path, std::vector<std::size_t> leading,
                   const std::vector<Matrix>& matrices) {
  NpyArray array{std::move(leading), {}};
  for (const Eigen::Index size : {matrices[0].rows(), matrices[0].cols()})
    array.shape.push_back(static_cast<std::size_t>(size));
  for (const Matrix& matrix : matrices) {
    for (Eigen::Index k = 0; k < matrix.size(); ++k)
      array.values.push_back(matrix(k / matrix.cols(), k % matrix.cols()));
  }
  ReplaceFile(path, EncodeNpy(array));
}

// C^(m,n) for every ordered pair, with the joins of Symmetrize() undone.
std::vector<Matrix> OrderedProfiles(const Input& input, const tensor::Decomposition& found) {
  const int sets = input.tensors.sets();
  std::vector<Matrix> profiles(static_cast<std::size_t>(sets) * sets,
                               Matrix::Zero(input.slices, found.factors[0].cols()));
  for (std::size_t k = 0; k < found.profiles.size(); ++k) {
    const tensor::Pair& pair = input.tensors.pairs()[k];
    const Matrix first = found.profiles[k].topRows(input.slices),
                 last = found.profiles[k].bottomRows(input.slices);
    const bool split = pair.m == pair.n && pair.slices.cols() > input.slices;
    profiles[pair.n * sets + pair.m] = last.conjugate();
    profiles[pair.m * sets + pair.n] = split ? Matrix(first + tensor::Complex(0, 1) * last) : first;
  }
  return profiles;
}

void Report(const Input& input, const tensor::Options& options, const tensor::Decomposition& found) {
  const tensor::Summary& summary = found.summary;
  const tensor::Uniqueness uniqueness = tensor::CheckUniqueness(input.tensors, found);
  if (!uniqueness.unique) Tell("Warning: " + uniqueness.reason + ".");
  if (summary.termination == tensor::Termination::kIterationLimit) {
    Tell(Format("Warning: not converged after %d iterations. Raise --max-iterations.", summary.iterations));
  }
  std::ostringstream line;
  line << std::boolalpha << R"({"type":"decomposition","rank":)" << options.rank << R"(,"max_rank":)"
       << tensor::MaxRank(input.tensors) << R"(,"symmetric":)" << input.symmetric << R"(,"method":)"
       << Quote(kMethods[static_cast<std::size_t>(options.method)]) << R"(,"start":)"
       << Quote(kStarts[static_cast<std::size_t>(summary.start)]) << R"(,"termination":)"
       << Quote(kTerminations[static_cast<std::size_t>(summary.termination)]) << R"(,"iterations":)"
       << summary.iterations << R"(,"relative_error":)" << summary.relative_error << R"(,"unique":)"
       << uniqueness.unique << "}\n";
  PrintResults(line.str());
  FlushResults();
}

int Run(const Arguments& arguments) {
  tensor::Options options = ReadOptions(arguments);
  CheckOutputs(arguments);
  const Input input = ReadInput(*TextOption(arguments, "input"));
  if (options.shared_envelope && !input.symmetric) {
    throw InputError("bad_setting",
                     "--shared-envelope needs T[n, m] to be the conjugate transpose of T[m, n], as "
                     "covariances are, and here it is not; leave the option out");
  }
  if (options.rank == 0) options.rank = EstimatedRank(input.tensors);
  tensor::Decomposition found;
  try {
    found = tensor::Decompose(input.tensors, options);
  } catch (const std::invalid_argument& error) {
    throw InputError("bad_setting", std::string("Cannot decompose: ") + error.what() + ".");
  }
  const std::size_t sets = found.factors.size();
  WriteMatrices(*TextOption(arguments, "out"), {sets}, found.factors);
  if (const std::optional<std::string> path = TextOption(arguments, "profiles")) {
    WriteMatrices(*path, {sets, sets}, OrderedProfiles(input, found));
  }
  Report(input, options, found);
  return 0;
}

}  // namespace

Command DecomposeCommand() {
  return {"decompose",
          "Decompose coupled tensors from a .npy file (DC-CPD)",
          {{"input", "IN.npy", "Tensors shaped (M, M, N, N, T), real or complex; - is standard input", true,
            true},
           {"rank", "R", "The number of components, or auto", false, true},
           {"out", "OUT.npy", "Where to write A, shaped (M, N, R)", false, true},
           {"profiles", "C.npy", "Also write C, shaped (M, M, T, R)"},
           {"method", "NAME", "alg (algebraic alone), or a refiner after it: als (default), nls, qn"},
           {"triples", "NAME", "Triples of sets for the algebraic step: one, best (default), all"},
           {"max-iterations", "COUNT", "The refiner's limit (default 500)"},
           {"tolerance", "RATIO", "Stop when the cost changes by less than this share (default 1e-8)"},
           {"random-starts", "COUNT", "Start from the best of this many random points instead"},
           {"seed", "NUMBER", "For the random starts (default 0)"},
           {"shared-envelope", "", "Give each component one real envelope over the slices, in all tensors"},
           {"no-uniqueness-check", "", "Accept a rank at which the answer may be one of many"}},
          Run};
}

}  // namespace pelorus::cli
