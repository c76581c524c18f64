// The figures of the accuracy table, summed over scenes.
#pragma once

#include <array>
#include <string>

#include "core/doa/record.h"
#include "tests/measure/accuracy/drawn/scoring.h"

namespace pelorus::test {

class Tally {
 public:
  void AddScene() { ++scenes_; }
  void AddRefusal() { ++refusals_; }
  void AddCounted(const Verdict& verdict);  // Of a summary for which the count was given.
  void AddUncounted(const Record& record, const Verdict& verdict);
  Tally& operator+=(const Tally& other);

  // A Markdown table. A figure with nothing behind it is a dash.
  static std::string Heading();
  [[nodiscard]] std::string Row(const std::string& name) const;
  // A table of its own, on how well `confidence` foretold which of the live reports were right.
  [[nodiscard]] std::string Calibration() const;

 private:
  struct Bin {
    double reports = 0, right = 0, confidence = 0;  // Sums.
  };

  int scenes_ = 0, refusals_ = 0;
  double sought_ = 0, found_ = 0, error_deg_ = 0;
  double records_ = 0, hits_ = 0, misses_ = 0, phantoms_ = 0, covered_ = 0;
  std::array<Bin, 10> bins_ = {};
};

}  // namespace pelorus::test
