#include "core/doa/bands/band_detector.h"

#include <algorithm>
#include <cmath>

namespace pelorus {
namespace {

// Margins over chance for one pair of sensors; they shrink as the root of the number of pairs.
constexpr float kCoherentMargin = 4;
constexpr float kDirectedBandMargin = 10;
// A batch's mean scatters less again, so that a field that is not quite diffuse begins to matter.
constexpr float kBatchMargin = 1;
constexpr float kUnevenField = 0.15F;
constexpr float kLeastFaintShare = 0.2F;  // Of a batch's bands: more than a tone fills.

constexpr int kSampledRows = 24;
constexpr float kSubspacePairs = 30;  // The strongest dimension's share scatters as a mean over so many.

}  // namespace

double DiffuseDimensions(const ArrayResponse& response, double cycles_per_m) {
  const int size = response.size();
  const int rows = std::min(size, kSampledRows);
  double squares = 0;
  for (int i = 0; i < rows * size; ++i)
    squares += std::pow(
        response.DiffuseCovariance(cycles_per_m, (2 * (i / size) + 1) * size / (2 * rows), i % size), 2);
  return std::clamp<double>(size * rows / squares, 1, size);
}

BandDetector::BandDetector(const Plan& plan)
    : plan_(plan),
      sensors_(plan.num_sensors()),
      narrowband_(plan.narrowband()),
      sources_given_(plan.config.tuning.sources.has_value()),
      diffuse_(plan.num_batches(), plan.reduced() ? 1 : sensors_ * sensors_),
      directed_(plan.num_batches()) {
  for (int band = 0; band < plan.num_bands; ++band) {
    const double cycles_per_m = plan.FrequencyHz(band, 1) / plan.speed_mps;
    if (plan.reduced()) {
      diffuse_[band / kLanes]->band[band % kLanes] =
          static_cast<float>(1 / DiffuseDimensions(*plan.response, cycles_per_m));
      continue;
    }
    const auto diffuse = [&](int i, int j) { return plan.response->DiffuseCovariance(cycles_per_m, i, j); };
    for (int i = 0; i < sensors_ * sensors_; ++i) {
      const int row = i / sensors_, column = i % sensors_;
      diffuse_[band / kLanes][i].band[band % kLanes] = static_cast<float>(
          diffuse(row, column) / std::sqrt(diffuse(row, row) * diffuse(column, column) + 1e-300));
    }
  }
}

Lane BandDetector::Measure(int batch, const Weighting& weighting) {
  // Calls visit(lane, real part, imaginary part, diffuse value) on the coherence of each pair of sensors.
  const auto for_each_pair = [&](const auto& visit) {
    for (int i = 0; i < sensors_; ++i) {
      for (int j = i + 1; j < sensors_; ++j) {
        const Lane re = weighting.coherence[i * sensors_ + j];
        const Lane im = weighting.coherence[j * sensors_ + i];
        const Lane diffuse = diffuse_[batch][i * sensors_ + j];
        for (int lane = 0; lane < kLanes; ++lane)
          visit(lane, re.band[lane], im.band[lane], diffuse.band[lane]);
      }
    }
  };
  Lane share = {};  // Of the diffuse field in the band's power, by least squares.
  Lane norm = {};
  for_each_pair([&](int lane, float re, float /*im*/, float diffuse) {
    share.band[lane] += re * diffuse;
    norm.band[lane] += diffuse * diffuse;
  });
  for (int lane = 0; lane < kLanes; ++lane)
    share.band[lane] = std::clamp(share.band[lane] / (norm.band[lane] + 1e-6F), 0.0F, 1.0F);
  // An estimate of a coherence c scatters as 1 - c^2.
  Lane total = {};
  Lane excess = {};
  for_each_pair([&](int lane, float re, float im, float diffuse) {
    const float expected = share.band[lane] * diffuse;
    total.band[lane] += re * re + im * im;
    excess.band[lane] += ((re - expected) * (re - expected) + im * im) / (1.02F - expected * expected);
  });
  const auto pairs = static_cast<float>(sensors_ * (sensors_ - 1)) / 2;
  for (int lane = 0; lane < kLanes; ++lane) {
    total.band[lane] /= pairs * weighting.chance_coherence.band[lane];
    excess.band[lane] /= pairs * weighting.chance_coherence.band[lane];
  }
  return Judge(batch, total, excess, pairs);
}

// Of T snapshots whose strongest dimension truly has a share s, it seems to have (sqrt(s) + sqrt(1 / T))^2.
Lane BandDetector::Measure(int batch, const Weighting& weighting, const Subspace& subspace) {
  Lane coherent;
  Lane directed;
  for (int lane = 0; lane < kLanes; ++lane) {
    float share = 0;
    for (const Lane& energy : subspace.energies)
      share = std::max(share, energy.band[lane] / (subspace.total_energy.band[lane] + 1e-30F));
    const auto over_chance = [&](float true_share) {
      const float root = std::sqrt(true_share) + std::sqrt(weighting.chance_coherence.band[lane]);
      return share * share / (root * root * root * root);
    };
    coherent.band[lane] = over_chance(1 / static_cast<float>(sensors_));
    directed.band[lane] = over_chance(diffuse_[batch]->band[lane]);
  }
  return Judge(batch, coherent, directed, kSubspacePairs);
}

Lane BandDetector::Judge(int batch, const Lane& coherent, const Lane& directed, float pairs) {
  const float threshold = 1 + kCoherentMargin / std::sqrt(pairs);
  const int bands = plan_.LanesIn(batch);
  const float margin = kUnevenField + kBatchMargin / std::sqrt(pairs * static_cast<float>(bands));
  const auto batch_exceeds_chance = [&](const Lane& ratios, float most_ratio) {
    float sum = 0;
    for (int lane = 0; lane < bands; ++lane) sum += std::min(ratios.band[lane], most_ratio);
    return sum > (1 + margin) * static_cast<float>(bands);
  };
  directed_[batch] = batch_exceeds_chance(directed, HUGE_VALF);
  // Among echoes a source departs from a diffuse field in only some of its bands, so one such batch vouches
  // for all.
  const bool scene_directed = sources_given_ || std::ranges::find(directed_, true) != directed_.end();
  // A faint wide sound stands out in no band, yet its bands agree on a direction, which chance does not.
  // Round a carrier such bands are only the skirts of strong signals.
  const bool faint =
      !narrowband_ && scene_directed && batch_exceeds_chance(coherent, 1 + margin / kLeastFaintShare);
  const float least = faint ? kFaintPresence : 0;
  Lane presence;
  for (int lane = 0; lane < kLanes; ++lane) {
    const bool stands_out =
        coherent.band[lane] > threshold &&
        (directed.band[lane] > 1 + kDirectedBandMargin / std::sqrt(pairs) || scene_directed);
    const float own = stands_out ? 1 - threshold / coherent.band[lane] : 0;
    presence.band[lane] = least + (1 - least) * own;
  }
  return presence;
}

}  // namespace pelorus
