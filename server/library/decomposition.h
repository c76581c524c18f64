// What `pelorus decompose` and Python's `decompose` both do.
#pragma once

#include <string>
#include <vector>

#include "server/cli/command.h"
#include "server/library/decompose_input.h"

namespace pelorus {

// Those that steer the fit, besides `rank`.
std::vector<cli::Option> DecompositionOptions();

struct DecomposeResult {
  DecomposeInput input;
  tensor::Decomposition found = {};
  tensor::Signals sources = {};  // If the arguments have `signals`.
  std::vector<std::string> warnings = {};
  std::string line = {};  // JSON that sums it up.
};

// Decomposes the arguments' `input`, with ReadDecomposeInput's `read`. Throws InputError.
DecomposeResult RunDecomposition(const cli::Arguments& arguments, const ReadFile& read = nullptr);

// A .npy file. `leading` is the shape of the list. Matrices with fewer rows than others are filled up with
// zeros.
std::string EncodeMatrices(std::vector<std::size_t> leading, const std::vector<tensor::Matrix>& matrices,
                           bool real);

}  // namespace pelorus
