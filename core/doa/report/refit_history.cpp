#include "core/doa/report/refit_history.h"

#include <algorithm>

#include "core/doa/report/source_report.h"

namespace pelorus {
namespace {

constexpr std::size_t kMaxEntries = 256;
constexpr double kLeastSupport = 0.05;  // Of the best supported source's.

}  // namespace

void RefitHistory::Add(const std::vector<Source>& sources, bool refitted, int frames) {
  const double weight = static_cast<double>(frames) * frames;
  (refitted ? refitted_weight_ : voted_weight_) += weight;
  for (const Source& source : sources) {
    if (!refitted || !source.active) continue;
    auto entry = std::find_if(entries_.begin(), entries_.end(),
                              [&](const Entry& known) { return known.best.id == source.id; });
    if (entry == entries_.end() && entries_.size() < kMaxEntries) {
      entry = entries_.insert(entries_.end(), {source, {}, 0});
    } else if (entry == entries_.end()) {
      entry = std::min_element(entries_.begin(), entries_.end(),
                               [](const Entry& a, const Entry& b) { return a.support < b.support; });
      *entry = {source, {}, 0};
    }
    if (source.std_deg < entry->best.std_deg) entry->best = source;
    entry->direction_sum = entry->direction_sum + weight * source.direction;
    entry->support += weight * source.confidence;
  }
}

std::vector<Source> RefitHistory::Sources(const Plan& plan) const {
  std::vector<Entry> ranked = entries_;
  std::stable_sort(ranked.begin(), ranked.end(),
                   [](const Entry& a, const Entry& b) { return a.support > b.support; });
  const std::optional<int>& wanted = plan.config.tuning.sources;
  std::vector<Source> sources;
  for (const Entry& entry : ranked) {
    if (std::ssize(sources) == wanted.value_or(kMaxSources) ||
        (!wanted && entry.support < kLeastSupport * ranked[0].support))
      break;
    Source& source = sources.emplace_back(entry.best);
    source.id = sources.size();
    if (Norm(entry.direction_sum) > 0) SetDirection(plan, Normalized(entry.direction_sum), source);
  }
  return sources;
}

}  // namespace pelorus
