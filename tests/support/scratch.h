#pragma once

#include <string>
#include <string_view>

namespace pelorus::test {

// An empty folder that is removed with this object.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  ~Scratch();

  [[nodiscard]] std::string Path(const std::string& name) const;
  // Returns the file's path.
  std::string Write(const std::string& name, std::string_view bytes) const;

 private:
  std::string folder_;
};

}  // namespace pelorus::test
