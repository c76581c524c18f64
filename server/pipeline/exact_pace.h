// Both sides of a pipeline on the caller's thread. The pipeline has the exact pace.
#pragma once

#include <functional>
#include <span>

#include "server/pipeline/pipeline.h"

namespace pelorus {

using OnRecord = std::function<void(const Record&)>;

inline void SolveAll(Pipeline& pipeline, const OnRecord& on_record) {
  while (const Record* record = pipeline.Solve()) on_record(*record);
}

// `interleaved` holds whole sample frames.
inline void PushAndSolve(Pipeline& pipeline, std::span<const float> interleaved, const OnRecord& on_record) {
  while (!interleaved.empty()) {
    interleaved = interleaved.subspan(pipeline.Push(interleaved));
    SolveAll(pipeline, on_record);
  }
}

inline void FinishAndSolve(Pipeline& pipeline, const OnRecord& on_record) {
  pipeline.Finish();
  SolveAll(pipeline, on_record);
}

}  // namespace pelorus
