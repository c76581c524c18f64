#include "server/report/warning_log.h"

#include <algorithm>

namespace pelorus::report {

std::vector<Warning> WarningLog::Add(const Record& record) {
  std::vector<Warning> fresh;
  for (const Warning& warning : record.warnings) {
    auto entry = std::ranges::find_if(entries_, [&](const LoggedWarning& logged) {
      return logged.warning.code == warning.code && logged.warning.channels == warning.channels;
    });
    if (entry == entries_.end()) {
      entry = entries_.emplace(entry);
      fresh.push_back(warning);
    }
    entry->warning = warning;
    if (record.summary) continue;
    if (entry->spans.empty() || entry->spans.back().end_s < last_s_) entry->spans.push_back({last_s_});
    entry->spans.back().end_s = record.t_end_s;
  }
  last_s_ = record.t_end_s;
  return fresh;
}

}  // namespace pelorus::report
