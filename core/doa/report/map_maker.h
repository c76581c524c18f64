#pragma once

#include <memory>
#include <vector>

#include "core/doa/sound_map.h"
#include "core/doa/tracking/mixture.h"

namespace pelorus {

// Makes the maps of one mixture's history, which it leaves as it is. Each entry is scanned once.
class MapMaker {
 public:
  // `mixture` must outlive it.
  explicit MapMaker(Mixture& mixture);

  // Call once a step. It scans as many entries as a step can afford, newest first, and those that are
  // scanned stand for the rest. It allocates only if someone still holds the last map.
  std::shared_ptr<const SoundMap> Follow();
  // Scans every entry.
  std::shared_ptr<const SoundMap> Complete();

 private:
  void Focus(int back);
  std::shared_ptr<const SoundMap> Make();

  Mixture& mixture_;
  std::shared_ptr<SoundMap> map_;
  std::vector<Vec3> directions_;  // Those of the map's points that the array's response knows,
  std::vector<int> points_;       // and their indices in the map, ascending.
  std::vector<Place> places_;     // As last focused.
  struct Scanned {
    double end_s = -1;
    std::vector<float> gains;
  };
  std::vector<Scanned> scanned_;  // As the mixture's history.
  double scans_a_step_ = 0;
  double scans_due_ = 1;
};

}  // namespace pelorus
