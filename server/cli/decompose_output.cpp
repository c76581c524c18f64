#include "server/cli/decompose_output.h"

#include <algorithm>
#include <filesystem>
#include <optional>

#include "proto/formats/npy.h"
#include "server/cli/options.h"
#include "server/files/small_file.h"

namespace pelorus::cli {
namespace {

using tensor::Matrix;

// `leading` is the shape of the list. Matrices with fewer rows than others are filled up with zeros.
void WriteMatrices(const std::string& path, std::vector<std::size_t> leading,
                   const std::vector<Matrix>& matrices, bool real) {
  Eigen::Index rows = 0;
  for (const Matrix& matrix : matrices) rows = std::max(rows, matrix.rows());
  const Eigen::Index columns = matrices[0].cols();
  NpyArray array{std::move(leading), {}};
  for (const Eigen::Index size : {rows, columns}) array.shape.push_back(static_cast<std::size_t>(size));
  array.values.reserve(matrices.size() * rows * columns);
  for (const Matrix& matrix : matrices) {
    for (Eigen::Index k = 0; k < rows * columns; ++k)
      array.values.push_back(k < matrix.size() ? matrix(k / columns, k % columns) : 0.0);
  }
  ReplaceFile(path, EncodeNpy(array, real));
}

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

void WriteDecomposeOutputs(const Arguments& arguments, const DecomposeInput& input,
                           const tensor::Decomposition& found, const tensor::Signals& sources) {
  const std::size_t sets = found.factors.size();
  WriteMatrices(arguments.at("out").back(), {sets}, found.factors, input.real);
  if (const std::optional<std::string> path = TextOption(arguments, "profiles"))
    WriteMatrices(*path, {sets, sets}, OrderedProfiles(input, found), input.real);
  if (const std::optional<std::string> path = TextOption(arguments, "signals"))
    WriteMatrices(*path, {sets}, sources, input.real);
}

}  // namespace pelorus::cli
