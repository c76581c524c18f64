#include "core/doa/report/refit_history.h"

#include <algorithm>

#include "core/doa/report/source_report.h"

namespace pelorus {
namespace {

constexpr std::size_t kMaxEntries = 256;
constexpr double kLeastSupport = 0.05;  // Of the best supported source's.

}  // namespace

void RefitHistory::Add(const Record& record, int frames) {
  const double weight = static_cast<double>(frames) * frames;
  (record.solver.refit ? refitted_weight_ : other_weight_) += weight;
  for (const Source& source : record.sources) {
    if (!record.solver.refit || !source.active) continue;
    auto entry =
        std::ranges::find_if(entries_, [&](const Entry& known) { return known.best.id == source.id; });
    if (entry == entries_.end() && entries_.size() < kMaxEntries) {
      entry = entries_.insert(entries_.end(), {source, {}});
    } else if (entry == entries_.end()) {
      entry = std::ranges::min_element(entries_, {}, &Entry::support);
      *entry = {source, {}};
    }
    if (source.std_deg < entry->best.std_deg) entry->best = source;
    entry->direction_sum = entry->direction_sum + weight * source.direction;
    entry->weight += weight;
    entry->support += weight * source.confidence;
  }
}

std::vector<Source> RefitHistory::Sources() const {
  std::vector<Entry> ranked = entries_;
  std::ranges::stable_sort(ranked, std::greater{}, &Entry::support);
  const std::optional<int>& wanted = matcher_.plan().config.tuning.sources;
  std::vector<Source> sources;
  for (const Entry& entry : ranked) {
    if (std::ssize(sources) == wanted.value_or(kMaxSources) ||
        (!wanted && entry.support < kLeastSupport * ranked[0].support))
      break;
    Source& source = sources.emplace_back(entry.best);
    source.confidence = entry.support / entry.weight;
    if (Norm(entry.direction_sum) > 0) SetDirection(matcher_.plan(), Normalized(entry.direction_sum), source);
  }
  return sources;
}

}  // namespace pelorus
