#include "dsp/separation/unmix_kernels.h"

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/separation/unmix_kernels.cpp"
#include <hwy/foreach_target.h>

#include "dsp/separation/hermitian-inl.h"

HWY_BEFORE_NAMESPACE();
namespace pelorus::HWY_NAMESPACE {
namespace {

constexpr float kRidge = 1e-4;  // Of a matrix's mean diagonal.
constexpr float kBeamRidge = 3e-3;
constexpr float kSharpness = 1.3;  // The power to which likelihoods are raised.
constexpr int kShareRounds = 4;
constexpr float kLeastShare = 1e-3;
constexpr float kUsualFrames = 200;

// The first guess at a sound's share of a point's power is its ownership, and these parts of its usual share
// and of its last power, the latter up to a limit.
constexpr float kUsualPart = 1.5;
constexpr float kLastPart = 0.5;
constexpr float kMostLast = 2;

// Learning from the filter's estimate alone would only confirm the shape, and learning from the point alone
// would take in the other sounds.
constexpr float kEstimatePart = 0.5;

// The point's own Wiener filter and the masked steady one err differently, so the output is their mean.
constexpr float kSteadyPart = 0.5;
// The mask has a floor, or it would chop speech. That sinks in frames of which the source has little share.
constexpr float kLeastOwned = 0.3;
constexpr float kShareGate = 3;

// One vector's worth of bins.
struct Bins {
  int batch;
  int lane;

  HWY_INLINE Strip Of(LaneTable& table) const { return StripOf(table[batch], lane); }
  HWY_INLINE Real Get(const Lanes& lanes) const { return StripOf(&lanes[batch], lane)[0]; }
  HWY_INLINE void Set(Lanes& lanes, Real value) const { StripOf(&lanes[batch], lane).Set(0, value); }
};

HWY_INLINE Bins BinsAt(int first) { return {first / kLanes, first % kLanes}; }

// 1, or 0 in digital silence and in the lanes past the last bin.
HWY_INLINE Real Presence(Real power) { return hn::IfThenElseZero(power > Splat(kLeastPower), Splat(1)); }

// The complex angular Gaussian: how well each shape explains a point, whatever its power.
void Score(UnmixFrame& frame, std::span<Sound* const> sounds, Bins bins) {
  const int size = frame.sensors;
  const Strip dry = bins.Of(frame.dry), outer = StripOf(frame.scratch.data(), bins.lane);
  const Real power = Inner(dry, dry, size).re * Splat(1 / frame.used_sensors);
  bins.Set(frame.power, power);
  SetOuter(outer, size, dry, Presence(power) * Reciprocal(power));
  Real best = Splat(-1e30F);
  for (Sound* sound : sounds) {
    const Real spread = hn::Max(TraceOfProduct(bins.Of(sound->inverse), outer, size), Splat(1e-3F));
    const Real score = hn::MulAdd(Splat(frame.used_sensors), Log2(spread), bins.Get(sound->log2_volume)) *
                       Splat(-kSharpness);
    bins.Set(sound->likelihood, score);
    best = hn::Max(best, score);
  }
  for (Sound* sound : sounds)
    bins.Set(sound->likelihood, Exp2(hn::Max(bins.Get(sound->likelihood) - best, Splat(-40))));
}

// One share for each sound, common to all bins, ties the bins together.
void Reshare(UnmixFrame& frame, std::span<Sound* const> sounds) {
  Real points = Zero();
  for (int first = 0; first < frame.batches * kLanes; first += kWidth) {
    const Bins bins = BinsAt(first);
    Real sum = Zero();
    for (Sound* sound : sounds) sum = hn::MulAdd(bins.Get(sound->likelihood), Splat(sound->share), sum);
    const Real presence = Presence(bins.Get(frame.power)), scale = presence / sum;
    points += presence;
    for (Sound* sound : sounds)
      bins.Set(sound->owned, bins.Get(sound->likelihood) * Splat(sound->share) * scale);
  }
  for (Sound* sound : sounds) {
    Real owned = Zero(), power = Zero();
    for (int first = 0; first < frame.batches * kLanes; first += kWidth) {
      const Bins bins = BinsAt(first);
      owned += bins.Get(sound->owned);
      power = hn::MulAdd(bins.Get(sound->owned), bins.Get(frame.power), power);
    }
    sound->share = Total(owned) / std::max(1.0F, Total(points)) + kLeastShare;
    sound->power = Total(power);
  }
}

// The Wiener filter at one point, whose power is scaled to 1.
class Point {
 public:
  HWY_INLINE Point(UnmixFrame& frame, std::span<Sound* const> sounds, Bins bins)
      : frame_(frame),
        sounds_(sounds),
        bins_(bins),
        size_(frame.sensors),
        inverse_(StripOf(frame.scratch.data(), bins.lane)),
        spare_(inverse_ + size_ * size_),
        heard_(spare_ + size_ * (size_ + 2)),
        whitened_(heard_ + 2 * size_),
        powers_(whitened_ + 2 * size_) {
    SetScaled(heard_, 2 * size_, bins.Of(frame.dry), Splat(1) / hn::Sqrt(power()));
  }

  void GuessPowers() {
    Real usual_sum = Zero();
    for (const Sound* sound : sounds_) usual_sum += bins_.Get(sound->usual_power);
    for (int k = 0; k < count(); ++k) {
      const Sound& sound = *sounds_[k];
      const Real usual =
          (bins_.Get(sound.usual_power) + Splat(kLeastPower)) / (usual_sum + Splat(kLeastPower));
      const Real last = hn::Min(bins_.Get(sound.last_power), power() * Splat(kMostLast)) / power();
      powers_.Set(
          k, bins_.Get(sound.owned) + usual * Splat(kUsualPart) + last * Splat(kLastPart) + Splat(1e-6F));
    }
  }

  // Inverts the covariance of the sum of the sounds, and applies that to what was heard.
  void Whiten() {
    SetScaled(inverse_, size_ * size_, shape(0), powers_[0]);
    for (int k = 1; k < count(); ++k) AddScaled(inverse_, size_ * size_, shape(k), powers_[k]);
    const Real ridge = hn::MulAdd(Trace(inverse_, size_), Splat(kRidge / frame_.used_sensors), Splat(1e-12F));
    Invert(inverse_, size_, ridge, spare_);
    ApplyHermitian(inverse_, size_, heard_, whitened_);
  }

  // A multiplicative step towards the likeliest powers.
  void RefinePowers() {
    SetOuter(spare_, size_, whitened_, Splat(1));
    for (int k = 0; k < count(); ++k) {
      const Real ratio =
          TraceOfProduct(shape(k), spare_, size_) * Reciprocal(TraceOfProduct(shape(k), inverse_, size_));
      powers_.Set(k, powers_[k] * hn::Sqrt(hn::Min(hn::Max(ratio, Splat(1e-6F)), Splat(1e6F))));
    }
  }

  void Output(int k) {
    Sound& sound = *sounds_[k];
    Complex output = Scale(Inner(bins_.Of(sound.reach), whitened_, size_), powers_[k]);
    if (frame_.learns) {
      const Real mask =
          hn::Sqrt(hn::Max(bins_.Get(sound.owned), Splat(std::min(kLeastOwned, kShareGate * sound.share))));
      output = PlusProduct(Scale(output, Splat(1 - kSteadyPart)),
                           Inner(bins_.Of(sound.steady), heard_, size_), {mask * Splat(kSteadyPart), Zero()});
    }
    StripOf(sound.output.data(), bins_.lane).Set(bins_.batch, Scale(output, hn::Sqrt(power())));
    bins_.Set(sound.last_power, powers_[k] * power());
    const Real usual = bins_.Get(sound.usual_power);
    const Real now = hn::MulAdd(powers_[k], power(), Splat(kLeastPower));
    bins_.Set(sound.usual_power, hn::MulAdd(now - usual, Splat(1 / kUsualFrames), usual));
  }

  void Learn(int k) {
    Sound& sound = *sounds_[k];
    const Real owned = bins_.Get(sound.owned);
    const Strip image = spare_, weighted = spare_ + 2 * size_;
    ApplyHermitian(shape(k), size_, whitened_, image);
    SetScaled(image, 2 * size_, image, powers_[k] * Splat(kEstimatePart));
    AddScaled(image, 2 * size_, heard_, Splat(1 - kEstimatePart));
    ApplyHermitian(bins_.Of(sound.inverse), size_, image, weighted);
    const Real spread = hn::Max(Inner(image, weighted, size_).re, Splat(1e-6F));
    AddOuter(bins_.Of(sound.scatter), size_, image, owned * Splat(frame_.used_sensors) / spread);
    bins_.Set(sound.mass, bins_.Get(sound.mass) + owned);
    AddOuter(bins_.Of(sound.covariance), size_, heard_, owned * power());
  }

  [[nodiscard]] int count() const { return static_cast<int>(sounds_.size()); }

 private:
  [[nodiscard]] HWY_INLINE Real power() const { return bins_.Get(frame_.power) + Splat(kLeastPower); }
  [[nodiscard]] HWY_INLINE Strip shape(int k) const { return bins_.Of(sounds_[k]->shape); }

  UnmixFrame& frame_;
  std::span<Sound* const> sounds_;
  Bins bins_;
  int size_;
  Strip inverse_, spare_, heard_, whitened_, powers_;  // Parts of the frame's scratch.
};

}  // namespace

void ReshapeSound(UnmixFrame& frame, int batch, const Prior& prior, Sound& sound) {
  const int size = frame.sensors, entries = size * size;
  const Real sensors = Splat(frame.used_sensors);
  for (Bins bins{batch, 0}; bins.lane < kLanes; bins.lane += kWidth) {
    const Strip shape = bins.Of(sound.shape), scatter = bins.Of(sound.scatter),
                inverse = bins.Of(sound.inverse);
    const Strip column = StripOf(frame.scratch.data(), bins.lane);
    const Real points = hn::MulAdd(bins.Get(sound.mass), Splat(prior.lasting_share), Splat(prior.points));
    SetScaled(shape, entries, StripOf(prior.diffuse, bins.lane), points * Splat(prior.diffuse_share));
    if (prior.wave != nullptr)
      AddOuter(shape, size, StripOf(prior.wave, bins.lane), points * Splat(1 - prior.diffuse_share));
    AddScaled(shape, entries, scatter, Splat(1));
    SetScaled(shape, entries, shape, sensors / hn::Max(Trace(shape, size), Splat(1e-6F)));
    SetScaled(inverse, entries, shape, Splat(1));
    bins.Set(sound.log2_volume, Invert(inverse, size, Splat(kRidge), column));
    if (prior.wave != nullptr) {
      SetScaled(bins.Of(sound.average), 2 * size, StripOf(prior.wave, bins.lane), Splat(1) / sensors);
      ApplyHermitian(shape, size, bins.Of(sound.average), bins.Of(sound.reach));
    }
    // A sound forgets down to a point, and so never to denormals. The scatter's scale is held to the mass.
    const Real mass = bins.Get(sound.mass);
    const Mask learned = mass > Splat(0.1F);
    const Real kept = hn::IfThenElse(learned, mass * StripOf(&prior.keep, bins.lane)[0], mass);
    const Real scale = sensors * kept / hn::Max(Trace(scatter, size), Splat(1e-6F));
    SetScaled(scatter, entries, scatter, hn::IfThenElse(learned, scale, Splat(1)));
    bins.Set(sound.mass, kept);
    const Strip covariance = bins.Of(sound.covariance);
    SetScaled(covariance, entries, covariance,
              Presence(Trace(covariance, size)) * StripOf(&prior.keep, bins.lane)[0]);
  }
}

void RefilterSounds(UnmixFrame& frame, int batch, std::span<Sound* const> sounds) {
  const int size = frame.sensors, entries = size * size;
  for (Bins bins{batch, 0}; bins.lane < kLanes; bins.lane += kWidth) {
    const Strip inverse = StripOf(frame.scratch.data(), bins.lane), column = inverse + entries;
    SetScaled(inverse, entries, bins.Of(sounds[0]->covariance), Splat(1));
    for (Sound* sound : sounds.subspan(1)) AddScaled(inverse, entries, bins.Of(sound->covariance), Splat(1));
    const Real scale = Splat(frame.used_sensors) / (Trace(inverse, size) + Splat(kLeastPower));
    SetScaled(inverse, entries, inverse, scale);
    Invert(inverse, size, Splat(kRidge), column);
    for (Sound* sound : sounds) {
      ApplyHermitian(bins.Of(sound->covariance), size, bins.Of(sound->average), column);
      SetScaled(column, 2 * size, column, scale);
      ApplyHermitian(inverse, size, column, bins.Of(sound->steady));
    }
  }
}

void FilterSound(UnmixFrame& frame, int batch, Sound& sound, Lane* output) {
  for (Bins bins{batch, 0}; bins.lane < kLanes; bins.lane += kWidth)
    StripOf(output, bins.lane).Set(0, Inner(bins.Of(sound.steady), bins.Of(frame.dry), frame.sensors));
}

void ApportionFrame(UnmixFrame& frame, std::span<Sound* const> sounds) {
  for (int first = 0; first < frame.batches * kLanes; first += kWidth) Score(frame, sounds, BinsAt(first));
  for (Sound* sound : sounds) sound->share += 1 / static_cast<float>(sounds.size());
  for (int round = 0; round < kShareRounds; ++round) Reshare(frame, sounds);
}

void ExtractSounds(UnmixFrame& frame, std::span<Sound* const> sounds) {
  for (int first = 0; first < frame.batches * kLanes; first += kWidth) {
    Point point(frame, sounds, BinsAt(first));
    point.GuessPowers();
    point.Whiten();
    point.RefinePowers();
    point.Whiten();
    for (int k = 0; k < point.count(); ++k) {
      point.Output(k);
      if (frame.learns) point.Learn(k);
    }
  }
}

void FormBeam(UnmixFrame& frame, int batch, const Lane* wave, std::span<Sound* const> sounds,
              std::span<const float> weights, Lane* output) {
  const int size = frame.sensors, entries = size * size;
  for (Bins bins{batch, 0}; bins.lane < kLanes; bins.lane += kWidth) {
    const Strip others = StripOf(frame.scratch.data(), bins.lane), filter = others + entries;
    Real sum = Zero();
    for (std::size_t k = 0; k < sounds.size(); ++k)
      sum += bins.Get(sounds[k]->usual_power) * Splat(weights[k]);
    for (int i = 0; i < entries; ++i) others.Set(i, Zero());
    for (std::size_t k = 0; k < sounds.size(); ++k) {
      const Real share = bins.Get(sounds[k]->usual_power) * Splat(weights[k]) * Reciprocal(sum);
      AddScaled(others, entries, bins.Of(sounds[k]->shape), share);
    }
    Invert(others, size, Splat(kBeamRidge), filter);
    ApplyHermitian(others, size, StripOf(wave, bins.lane), filter);
    const Real gain = Reciprocal(Inner(filter, StripOf(wave, bins.lane), size).re);
    StripOf(output, bins.lane).Set(0, Scale(Inner(filter, bins.Of(frame.dry), size), gain));
  }
}

}  // namespace pelorus::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace pelorus {

HWY_EXPORT(ReshapeSound);
HWY_EXPORT(ApportionFrame);
HWY_EXPORT(ExtractSounds);
HWY_EXPORT(RefilterSounds);
HWY_EXPORT(FilterSound);
HWY_EXPORT(FormBeam);

Sound::Sound(int batches, int sensors)
    : scatter(batches, sensors * sensors),
      mass(batches),
      covariance(batches, sensors * sensors),
      shape(batches, sensors * sensors),
      inverse(batches, sensors * sensors),
      log2_volume(batches),
      usual_power(batches),
      average(batches, 2 * sensors),
      reach(batches, 2 * sensors),
      steady(batches, 2 * sensors),
      likelihood(batches),
      owned(batches),
      output(2 * static_cast<std::size_t>(batches)),
      last_power(batches) {}

std::size_t Sound::MemoryBytes(int batches, int sensors) {
  return sizeof(Lane) * batches * (4 * sensors * sensors + 6 * sensors + 8);
}

void Sound::Learn(int bin, std::span<const std::complex<float>> vector, float points) {
  const int size = static_cast<int>(vector.size()), lane = bin % kLanes;
  Lane* matrix = scatter[bin / kLanes];
  for (int i = 0; i < size; ++i) {
    for (int j = i; j < size; ++j) {
      const std::complex<float> product = points * vector[i] * std::conj(vector[j]);
      matrix[i * size + j].band[lane] += product.real();
      if (i != j) matrix[j * size + i].band[lane] += product.imag();
    }
  }
  mass[bin / kLanes].band[lane] += points;
}

void Sound::Forget(float kept_share) {
  const auto shrink = [&](Lane& lane) {
    for (float& value : lane.band) value *= kept_share;
  };
  for (int batch = 0; batch < std::ssize(mass); ++batch) {
    std::for_each_n(scatter[batch], scatter.columns(), shrink);
    std::for_each_n(covariance[batch], covariance.columns(), shrink);
    shrink(mass[batch]);
  }
}

void Reshape(UnmixFrame& frame, int batch, const Prior& prior, Sound& sound) {
  HWY_DYNAMIC_DISPATCH(ReshapeSound)(frame, batch, prior, sound);
}

void Refilter(UnmixFrame& frame, int batch, std::span<Sound* const> sounds) {
  HWY_DYNAMIC_DISPATCH(RefilterSounds)(frame, batch, sounds);
}

void Filter(UnmixFrame& frame, int batch, Sound& sound, Lane* output) {
  HWY_DYNAMIC_DISPATCH(FilterSound)(frame, batch, sound, output);
}

void Apportion(UnmixFrame& frame, std::span<Sound* const> sounds) {
  HWY_DYNAMIC_DISPATCH(ApportionFrame)(frame, sounds);
}

void Extract(UnmixFrame& frame, std::span<Sound* const> sounds) {
  HWY_DYNAMIC_DISPATCH(ExtractSounds)(frame, sounds);
}

void Beam(UnmixFrame& frame, int batch, const Lane* wave, std::span<Sound* const> sounds,
          std::span<const float> weights, Lane* output) {
  HWY_DYNAMIC_DISPATCH(FormBeam)(frame, batch, wave, sounds, weights, output);
}

}  // namespace pelorus
#endif
