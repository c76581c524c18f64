#include "dsp/separation/echo_remover.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/separation/echo_remover.cpp"
#include <hwy/foreach_target.h>

#include "dsp/separation/hermitian-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pelorus::HWY_NAMESPACE {

constexpr float kMemoryFrames = 1000;
constexpr float kPriorFrames = 12;  // In which there was no echo.
constexpr float kRidge = 1e-4;
constexpr float kLeastOfPast = 0.003;  // Bounds a frame's weight.
constexpr float kPowerFrames = 100;
// A steady tone is as predictable as an echo, but leaves next to nothing. Where the prediction leaves less
// than twice this share of the power it is not wholly taken out, and below this share not at all.
constexpr float kToneLeaves = 0.1;

void StackFrame(const Lane* spectra, std::span<const float> signs, Lane* stack) {
  for (int lane = 0; lane < kLanes; lane += kWidth) {
    for (int i = 0; i < std::ssize(signs); ++i)
      StripOf(stack, lane).Set(i, Scale(StripOf(spectra, lane).At(i), Splat(signs[i])));
  }
}

void RemoveEcho(EchoRemover::State& state, int batch, Lane* dry_lanes) {
  const Real least = Splat(kLeastPower);
  for (int lane = 0; lane < kLanes; lane += kWidth) {
    const ConstStrip stack = StripOf(state.stack.data(), lane), present = stack + 2 * state.past;
    const Strip powers = StripOf(state.powers[batch], lane), dry = StripOf(dry_lanes, lane);
    const Real left_share = powers[1] * Reciprocal(powers[0]);
    const Real trust = hn::Min(hn::Max(left_share * Splat(1 / kToneLeaves) - Splat(1), Zero()), Splat(1));
    Real wet_power = Zero(), left_power = Zero();
    for (int i = 0; i < state.sensors; ++i) {
      const Complex wet = present.At(i);
      const Complex echo = Inner(StripOf(state.filter[batch], lane) + 2 * i * state.past, stack, state.past);
      wet_power += Abs2(wet);
      left_power += Abs2({wet.re - echo.re, wet.im - echo.im});
      dry.Set(i, Complex{hn::NegMulAdd(trust, echo.re, wet.re), hn::NegMulAdd(trust, echo.im, wet.im)});
    }
    // Where a sound has been cut off, the prediction would put an echo in.
    const Real dry_power = Inner(dry, dry, state.sensors).re + least;
    SetScaled(dry, 2 * state.sensors, dry, hn::Sqrt(hn::Min(wet_power, dry_power) / dry_power));

    const Real floor = hn::MulAdd(Inner(stack, stack, state.past).re, Splat(kLeastOfPast), least);
    AddOuter(StripOf(state.scatter[batch], lane), state.size(), stack, Splat(1) / (left_power + floor));
    powers.Set(0, hn::MulAdd(wet_power + least - powers[0], Splat(1 / kPowerFrames), powers[0]));
    powers.Set(1, hn::MulAdd(left_power + least - powers[1], Splat(1 / kPowerFrames), powers[1]));
  }
}

void FitEcho(EchoRemover::State& state, int batch) {
  const int size = state.size();
  const Real prior = Splat(kPriorFrames / static_cast<float>(state.sensors));
  for (int lane = 0; lane < kLanes; lane += kWidth) {
    const Strip scatter = StripOf(state.scatter[batch], lane), filter = StripOf(state.filter[batch], lane);
    const Strip system = StripOf(state.scratch.data(), lane);
    const Real mean = Trace(scatter, size) * Splat(1 / static_cast<float>(size));
    const Real ridge = hn::MulAdd(mean, Splat(kRidge), prior);
    SetScaled(system, size * size, scatter, Splat(1));
    AddToDiagonal(system, size, state.past, ridge);
    Sweep(system, size, state.past, ridge, system + size * size);
    for (int i = 0; i < state.sensors; ++i) {
      for (int j = 0; j < state.past; ++j)
        filter.Set(i * state.past + j, HermitianAt(system, size, j, state.past + i));
    }
    // It forgets down to a point, and so never to denormals.
    const Real keep =
        hn::IfThenElse(mean > prior, Splat(1 - EchoRemover::kRefitFrames / kMemoryFrames), Splat(1));
    SetScaled(scatter, size * size, scatter, keep);
  }
}

}  // namespace pelorus::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pelorus {

HWY_EXPORT(StackFrame);
HWY_EXPORT(RemoveEcho);
HWY_EXPORT(FitEcho);

EchoRemover::EchoRemover(const Framing& framing, int passes) : framing_(framing) {
  state_.passes = passes;
  state_.sensors = framing.num_sensors();
  state_.past = framing.echo_taps * state_.sensors;
  const int size = state_.size(), batches = framing.num_batches();
  state_.scatter = {batches, size * size};
  state_.filter = {batches, 2 * state_.sensors * state_.past};
  state_.powers = {batches, 2};
  state_.stack.resize(2 * static_cast<std::size_t>(size));
  state_.scratch.resize(static_cast<std::size_t>(size) * (size + 2));
}

std::size_t EchoRemover::MemoryBytes(const Framing& framing) {
  const std::size_t sensors = framing.num_sensors(), size = (framing.echo_taps + 1) * sensors;
  return sizeof(Lane) * (framing.num_batches() + 1) * size * (size + 2 * sensors);
}

void EchoRemover::Step(const Spectrogram& spectra, std::int64_t frame, std::span<const float> signs,
                       LaneTable& dry) {
  const auto stack = [&](std::int64_t from, int batch, Lane* to) {
    HWY_DYNAMIC_DISPATCH(StackFrame)(spectra.At(from, batch), signs, to);
  };
  for (int batch = 0; batch < framing_.num_batches(); ++batch) {
    stack(frame, batch, state_.past > 0 ? &state_.stack[2 * state_.past] : dry[batch]);
    if (state_.past == 0) continue;
    for (int tap = 0; tap < framing_.echo_taps; ++tap)
      stack(frame - Framing::kEchoDelay - tap, batch, &state_.stack[2 * tap * state_.sensors]);
    HWY_DYNAMIC_DISPATCH(RemoveEcho)(state_, batch, dry[batch]);
    // The batches take turns, so that every frame costs the same.
    if ((steps_ + batch) % (kRefitFrames * state_.passes) == 0) HWY_DYNAMIC_DISPATCH(FitEcho)(state_, batch);
  }
  ++steps_;
}

}  // namespace pelorus
#endif
