#pragma once

#include <mutex>

namespace pelorus {

// Hold this to make or destroy a plan. FFTW's planner is not thread-safe; its plans are.
inline std::mutex& PlannerMutex() {
  static std::mutex mutex;
  return mutex;
}

}  // namespace pelorus
