#include "server/cli/commands.h"
#include "server/cli/console.h"
#include "server/cli/decompose_output.h"

namespace pelorus::cli {
namespace {

int Decompose(const Arguments& arguments) {
  CheckDecomposeOutputs(arguments);
  const DecomposeResult result = RunDecomposition(arguments);
  WriteDecomposeOutputs(arguments, result);
  for (const std::string& warning : result.warnings) Tell("Warning: " + warning);
  PrintResults(result.line);
  return 0;
}

}  // namespace

Command DecomposeCommand() {
  std::vector<Option> options = {
      {"input", "IN.npy",
       "Tensors shaped (M, M, N, N, T), data sets shaped (M, N, Q), or a file for each set; - is "
       "standard input",
       true, true, true},
      {"rank", "R", "The number of components, or auto", false, true},
      {"out", "OUT.npy", "Where to write A, shaped (M, N, R)", false, true},
      {"profiles", "C.npy", "Also write C, shaped (M, M, T, R)"},
      {"signals", "S.npy", "From data sets, also write the sources, shaped (M, R, Q)"}};
  for (Option& option : DecompositionOptions()) options.push_back(std::move(option));
  return {"decompose", "Decompose coupled tensors, or separate data sets, from .npy files (DC-CPD)", options,
          Decompose};
}

}  // namespace pelorus::cli
