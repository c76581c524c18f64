// Finds the mixing of four sources in two sets of three sensors, using the installed library alone.
#include <pelorus/analysis.h>
#include <pelorus/separation.h>

#include <iostream>

int main() {
  namespace pt = pelorus::tensor;
  constexpr int kSources = 4, kSensors = 3, kFrame = 400, kFrames = 30;
  pt::Matrix sources = pt::Matrix::Random(kSources, kFrames * kFrame);
  for (int frame = 0; frame < kFrames; ++frame) {
    for (int r = 0; r < kSources; ++r)
      sources.row(r).segment(frame * kFrame, kFrame) *= Eigen::Vector2d::Random()[0];
  }
  const pt::Factors mixing{pt::Matrix::Random(kSensors, kSources), pt::Matrix::Random(kSensors, kSources)};
  const pt::Signals signals{mixing[0].lazyProduct(sources), mixing[1].lazyProduct(sources)};

  const pt::Separation found =
      pt::Separate(signals, {.solver = {.rank = kSources}, .framing = {.frame_samples = kFrame}});

  const double error = pt::FactorError(mixing, found.mixing);
  std::cout << "error " << error << " after " << found.summary.iterations << " iterations\n";
  return error < 0.01 ? 0 : 1;
}
