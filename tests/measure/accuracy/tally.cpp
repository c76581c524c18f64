#include "tests/measure/accuracy/tally.h"

#include <algorithm>
#include <cmath>
#include <iomanip>
#include <sstream>

namespace pelorus::test {
namespace {

constexpr double kLeastInBin = 200;

std::string Cell(double sum, double count, int decimals) {
  if (count <= 0) return " - |";
  std::ostringstream cell;
  cell << ' ' << std::fixed << std::setprecision(decimals) << sum / count << " |";
  return cell.str();
}

}  // namespace

void Tally::AddCounted(const Verdict& verdict) {
  sought_ += verdict.missed;
  for (const std::optional<Match>& match : verdict.matches) {
    if (!match) continue;
    ++sought_;
    ++found_;
    error_deg_ += match->error_deg;
  }
}

void Tally::AddUncounted(const Record& record, const Verdict& verdict) {
  ++records_;
  misses_ += verdict.missed;
  for (std::size_t i = 0; i < record.sources.size(); ++i) {
    const Source& source = record.sources[i];
    const std::optional<Match>& match = verdict.matches[i];
    if (!match) {
      ++phantoms_;
    } else if (match->required) {
      ++hits_;
      covered_ += match->angle_deg <= 2 * source.std_deg;
    }
    if (record.summary) continue;
    Bin& bin = bins_[std::clamp(static_cast<int>(source.confidence * 10), 0, 9)];
    ++bin.reports;
    bin.right += match.has_value();
    bin.confidence += source.confidence;
  }
}

Tally& Tally::operator+=(const Tally& other) {
  scenes_ += other.scenes_;
  refusals_ += other.refusals_;
  for (double Tally::*sum : {&Tally::sought_, &Tally::found_, &Tally::error_deg_, &Tally::records_,
                             &Tally::hits_, &Tally::misses_, &Tally::phantoms_, &Tally::covered_}) {
    this->*sum += other.*sum;
  }
  for (std::size_t i = 0; i < bins_.size(); ++i) {
    for (double Bin::*sum : {&Bin::reports, &Bin::right, &Bin::confidence})
      bins_[i].*sum += other.bins_[i].*sum;
  }
  return *this;
}

std::string Tally::Heading() {
  return "| Kind | Scenes | Refused | Found, % | Error, degrees | F1 | Phantoms a record | Within 2 "
         "`std_deg`, % |\n"
         "|---|--:|--:|--:|--:|--:|--:|--:|\n";
}

std::string Tally::Row(const std::string& name) const {
  return "| " + name + " |" + Cell(scenes_, 1, 0) + Cell(refusals_, 1, 0) + Cell(100 * found_, sought_, 1) +
         Cell(error_deg_, found_, 2) +
         Cell(200 * hits_, hits_ + misses_ > 0 ? 2 * hits_ + misses_ + phantoms_ : 0, 1) +
         Cell(phantoms_, records_, 3) + Cell(100 * covered_, hits_, 1) + "\n";
}

std::string Tally::Calibration() const {
  double reports = 0, gaps = 0, worst = -1;
  for (const Bin& bin : bins_) {
    const double gap = std::abs(bin.right - bin.confidence);
    reports += bin.reports;
    gaps += gap;
    if (bin.reports >= kLeastInBin) worst = std::max(worst, gap / bin.reports);
  }
  return "| Live reports | Calibration error of `confidence` | In the worst bin |\n|--:|--:|--:|\n|" +
         Cell(reports, 1, 0) + Cell(gaps, reports, 3) + Cell(worst, worst >= 0, 3) + "\n";
}

}  // namespace pelorus::test
