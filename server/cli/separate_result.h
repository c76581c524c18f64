#pragma once

#include <map>
#include <span>
#include <string>

#include "dsp/separation/turns.h"
#include "server/files/source_folder.h"

namespace pelorus::cli {

// What `separate` leaves: each source's sound, sources.json, and a table on standard output.
class SeparateResult {
 public:
  // As for SourceFolder. `plan` must outlive it.
  SeparateResult(const std::string& folder, const Plan& plan, const SampleFormat& input_format);

  [[nodiscard]] std::string folder() const { return folder_.path(); }

  // As SourceFolder::Write.
  void Write(std::uint64_t id, std::int64_t position, std::span<const float> samples);

  void Finish(std::span<const CastMember> cast, std::int64_t length, std::span<const Warning> warnings);

 private:
  [[nodiscard]] Source AnglesOf(const Vec3& direction) const;
  [[nodiscard]] std::string AnglesJson(const Vec3& direction) const;
  [[nodiscard]] std::string MemberJson(const CastMember& member, std::span<const Turn> turns) const;
  [[nodiscard]] std::string MemberRow(const CastMember& member, std::span<const Turn> turns) const;

  const Plan& plan_;
  SourceFolder folder_;
  std::map<std::uint64_t, TurnFinder> turns_;
};

}  // namespace pelorus::cli
