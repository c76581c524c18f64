#include "server/cli/decompose_output.h"

#include <algorithm>
#include <filesystem>
#include <optional>

#include "server/cli/options.h"
#include "server/files/small_file.h"

namespace pelorus::cli {
namespace {

using tensor::Matrix;

// C^(m,n) for every ordered pair, with the joins of Symmetrize() undone.
std::vector<Matrix> OrderedProfiles(const DecomposeInput& input, const tensor::Decomposition& found) {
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

}  // namespace

void CheckDecomposeOutputs(const Arguments& arguments) {
  namespace fs = std::filesystem;
  std::error_code ignored;
  std::vector<fs::path> taken;
  for (const std::string& input : arguments.at("input"))
    taken.push_back(fs::weakly_canonical(fs::absolute(input, ignored), ignored));
  for (const std::string name : {"out", "profiles", "signals"}) {
    const std::optional<std::string> text = TextOption(arguments, name);
    if (!text) continue;
    const fs::path path = fs::weakly_canonical(fs::absolute(*text, ignored), ignored);
    if (fs::is_directory(path, ignored) || !fs::is_directory(path.parent_path(), ignored)) {
      RefuseValue("--" + name, *text, "a file in a folder that exists");
    }
    if (std::find(taken.begin(), taken.end(), path) != taken.end()) {
      RefuseValue("--" + name, *text, "another file than the input and the other outputs");
    }
    taken.push_back(path);
  }
}

void WriteDecomposeOutputs(const Arguments& arguments, const DecomposeResult& result) {
  const std::size_t sets = result.found.factors.size();
  const bool real = result.input.real;
  ReplaceFile(arguments.at("out").back(), EncodeMatrices({sets}, result.found.factors, real));
  if (const std::optional<std::string> path = TextOption(arguments, "profiles"))
    ReplaceFile(*path, EncodeMatrices({sets, sets}, OrderedProfiles(result.input, result.found), real));
  if (const std::optional<std::string> path = TextOption(arguments, "signals"))
    ReplaceFile(*path, EncodeMatrices({sets}, result.sources, real));
}

}  // namespace pelorus::cli
