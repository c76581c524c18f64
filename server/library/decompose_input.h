// What `decompose` reads: coupled tensors, or the data sets from which they are computed.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "pelorus/separation.h"

namespace pelorus {

struct DecomposeInput {
  tensor::CoupledTensors tensors;
  Eigen::Index slices = 0;       // T, before Symmetrize() joined any.
  bool symmetric = true;         // It joined none.
  tensor::Signals signals = {};  // Without each sensor's mean. Empty if the input was tensors.
  bool real = false;             // There are signals, and no file of them has a complex type.
};

using ReadFile = std::function<std::string(const std::string& path)>;

// One file of tensors, or any number of files of data sets, whose covariances are taken by `framing`, which
// must state its hop. Throws InputError, or std::invalid_argument for what the library refuses. `read`, if
// there is one, gives each path's bytes in place of the file.
DecomposeInput ReadDecomposeInput(const std::vector<std::string>& paths, const tensor::Framing& framing,
                                  const ReadFile& read = nullptr);

// Throws InputError if the data sets are too short for this many sources, or the sources too large to write.
void CheckRankSuitsSets(const DecomposeInput& input, int rank, bool wants_sources);

}  // namespace pelorus
