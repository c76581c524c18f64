// Cuts text from a spreadsheet or an editor into cells, finding the separator by itself.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace pelorus {

struct TableRow {
  int line = 0;                    // From 1.
  bool comment = false;            // It opened with #, % or //, which `cells` leaves out.
  std::vector<std::string> cells;  // Trimmed and unquoted, without empty ones at the end.
};

// `text` is UTF-8 with LF line ends. The separator is the one of tab, semicolon, bar, spaces and comma that
// gives the most rows of numbers. Empty rows are left out.
std::vector<TableRow> SplitTable(std::string_view text);

// A number with a decimal point or comma.
std::optional<double> ParseCell(std::string_view cell);

}  // namespace pelorus
