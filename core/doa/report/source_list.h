#pragma once

#include <cstdint>
#include <vector>

#include "core/doa/plan.h"
#include "core/doa/record.h"

namespace pelorus {

// Keeps each id's Source from record to record, with its buffers and its last measured vectors, so that
// listing sources does not allocate.
class SourceList {
 public:
  SourceList(const Plan& plan, std::vector<Source>& listed);

  // Empties the list. Its sources become the previous ones.
  void Begin();

  // The id of the nearest source that was in the previous record, is close, and is not yet listed; or 0.
  [[nodiscard]] std::uint64_t PreviousIdNear(const Vec3& direction) const;
  [[nodiscard]] bool IsListed(std::uint64_t id) const;
  [[nodiscard]] bool WasListed(std::uint64_t id) const;  // In the previous record, and not yet in this one.

  // Appends the id's Source as it was last reported, or a blank one.
  Source& List(std::uint64_t id);

 private:
  const Plan& plan_;
  std::vector<Source>& listed_;
  std::vector<Source> previous_;
  std::vector<Source> spare_;
};

}  // namespace pelorus
