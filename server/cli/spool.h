#pragma once

#include <cstdio>
#include <memory>
#include <span>
#include <string>

#include "server/cli/input.h"
#include "server/pipeline/separation.h"

namespace pelorus::cli {

// Lets an input be read a second time. A file is opened again; what came through a pipe is kept in a file
// that has no name, in `folder`. A failure of that file throws std::system_error.
class Spool {
 public:
  // All but `folder` must outlive it.
  Spool(Input& input, const Arguments& arguments, const StreamDefaults& settings, const std::string& folder);

  // Each block of the first reading.
  void Keep(std::span<const float> samples);

  void ReadAgain(const ConsumeSamples& consume);

 private:
  void Check(bool worked) const;

  Input& input_;
  const Arguments& arguments_;
  const StreamDefaults& settings_;
  std::string folder_;
  std::unique_ptr<std::FILE, decltype(&std::fclose)> file_{nullptr, &std::fclose};
};

}  // namespace pelorus::cli
