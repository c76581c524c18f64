// Preloaded into a program, this holds Highway to the instruction set in the variable BENCH_TARGET.
#include <hwy/targets.h>

#include <cstdlib>

namespace {

[[gnu::constructor]] void HoldToOneTarget() {
  const char* target = std::getenv("BENCH_TARGET");
  if (target != nullptr) hwy::SetSupportedTargetsForTest(std::strtoll(target, nullptr, 10));
}

}  // namespace
