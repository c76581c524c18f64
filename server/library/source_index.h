#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>

#include "dsp/separation/turns.h"
#include "server/pipeline/separation.h"

namespace pelorus {

// Where each separated source is and when it sounds: the text of sources.json.
class SourceIndex {
 public:
  using FileName = std::function<std::string(std::uint64_t id)>;

  // `plan` must outlive it.
  explicit SourceIndex(const Plan& plan) : plan_(plan) {}

  // As WriteSound.
  void Hear(std::uint64_t id, std::int64_t position, std::span<const float> samples);

  // With the azimuth rounded as the index has it.
  [[nodiscard]] Source AnglesOf(const Vec3& direction) const;
  [[nodiscard]] std::vector<Turn> TurnsOf(const CastMember& member, std::int64_t length) const;
  [[nodiscard]] std::string Json(const Cast& cast, const FileName& file_name) const;

 private:
  [[nodiscard]] std::string AnglesJson(const Vec3& direction) const;
  [[nodiscard]] std::string MemberJson(const CastMember& member, std::int64_t length,
                                       const std::string& file) const;

  const Plan& plan_;
  std::map<std::uint64_t, TurnFinder> turns_;
};

}  // namespace pelorus
