#include "proto/arrays/table.h"

#include <algorithm>
#include <utility>

#include "proto/text.h"

namespace pelorus {
namespace {

// Replaces what word processors and locales put in place of spaces, minus signs and quotes, and the
// full-width forms that East Asian keyboards give.
std::string PlainPunctuation(std::string_view text) {
  constexpr std::pair<std::string_view, std::string_view> kPlain[] = {
      {"\u00A0", " "}, {"\u202F", " "},  {"\u2009", " "},  {"\u3000", " "}, {"\u2212", "-"},
      {"\u2013", "-"}, {"\u201C", "\""}, {"\u201D", "\""}, {"\u200B", ""},  {"\uFEFF", ""}};
  std::string plain;
  while (!text.empty()) {
    // U+FF01 to U+FF5E are ASCII's printable characters, in order.
    if (const std::string_view wide = text.substr(0, 3);
        wide.size() == 3 && wide >= "\uFF01" && wide <= "\uFF5E") {
      plain += static_cast<char>(' ' + (wide[1] & 1) * 64 + (wide[2] & 63));
      text.remove_prefix(3);
      continue;
    }
    const auto* match = std::find_if(std::begin(kPlain), std::end(kPlain),
                                     [&](const auto& pair) { return text.starts_with(pair.first); });
    const bool found = match != std::end(kPlain);
    plain += found ? match->second : text.substr(0, 1);
    text.remove_prefix(found ? match->first.size() : 1);
  }
  return plain;
}

// A space as the separator stands for any run of spaces and tabs.
std::vector<std::string> SplitLine(std::string_view line, char separator) {
  std::vector<std::string> cells(1);
  bool quoted = false;
  for (std::size_t i = 0; i < line.size(); ++i) {
    const char c = line[i];
    if (c == '"') {
      quoted = !quoted && Trim(cells.back()).empty();
    } else if (quoted || (c != separator && !(separator == ' ' && c == '\t'))) {
      cells.back() += c;
    } else if (separator != ' ') {
      cells.emplace_back();
    } else if (!cells.back().empty() && line.substr(i + 1).find_first_of(" \t([") != 0) {
      cells.emplace_back();  // But "x (mm)" stays one cell.
    }
  }
  for (std::string& cell : cells) cell = std::string(Trim(cell));
  while (!cells.empty() && cells.back().empty()) cells.pop_back();
  return cells;
}

// A spreadsheet's error, such as #DIV/0!, #NAME? or #N/A. Taken for a comment, it would lose a sensor.
bool StartsWithErrorValue(std::string_view line) {
  const std::string_view cell = line.substr(0, line.find_first_of(" \t,;|"));
  if (!cell.starts_with('#') ||
      std::any_of(cell.begin(), cell.end(), [](char c) { return c >= 'a' && c <= 'z'; }))
    return false;
  return cell == "#N/A" || cell == "#NV" || (cell.size() > 3 && (cell.ends_with('!') || cell.ends_with('?')));
}

std::vector<TableRow> SplitRows(std::string_view text, char separator) {
  std::vector<TableRow> rows;
  int number = 0;
  for (std::string_view line : Split(text, '\n')) {
    ++number;
    const std::string_view bare = Trim(line);
    // "#,x,y" is a header whose first column is the sensor's number.
    const bool numbered = bare.starts_with('#') && separator != ' ' && Trim(bare.substr(1, 1)) != "#" &&
                          bare.substr(1).starts_with(separator);
    const bool comment = !numbered && !StartsWithErrorValue(bare) &&
                         (bare.starts_with('#') || bare.starts_with('%') || bare.starts_with("//"));
    if (comment) line = bare.substr(std::min(bare.find_first_not_of("#%/"), bare.size()));
    if (!comment && separator == ' ') {
      const std::size_t remark = line.find(" #", line.find_first_of("0123456789"));
      if (remark != std::string_view::npos && !StartsWithErrorValue(line.substr(remark + 1)))
        line = line.substr(0, remark);
    }
    std::vector<std::string> cells = SplitLine(line, separator);
    if (!cells.empty()) rows.push_back({number, comment, std::move(cells)});
  }
  return rows;
}

}  // namespace

std::optional<double> ParseCell(std::string_view cell) {
  if (cell.starts_with('\'')) cell.remove_prefix(1);  // A spreadsheet's mark for text.
  if (cell.ends_with(',') || cell.starts_with(',')) return std::nullopt;
  std::string text(cell);
  std::replace(text.begin(), text.end(), ',', '.');
  return ParseNumber(text);
}

std::vector<TableRow> SplitTable(std::string_view text) {
  const std::string plain = PlainPunctuation(text);
  // Units may follow a number.
  const auto is_number = [](std::string_view cell) {
    return ParseCell(cell.substr(0, cell.find_last_not_of("abcdefghijklmnopqrstuvwxyz ") + 1)).has_value();
  };
  std::vector<TableRow> best;
  std::ptrdiff_t best_count = -1;
  for (const char separator : {'\t', ';', '|', ' ', ','}) {
    std::vector<TableRow> rows = SplitRows(plain, separator);
    const std::ptrdiff_t count = std::count_if(rows.begin(), rows.end(), [&](const TableRow& row) {
      // With "0.1 , 0.2", spaces are not the separator.
      const bool stray = separator == ' ' && std::count(row.cells.begin(), row.cells.end(), ",") > 0;
      return !row.comment && !stray && std::count_if(row.cells.begin(), row.cells.end(), is_number) >= 2;
    });
    if (count > best_count) {
      best = std::move(rows);
      best_count = count;
    }
  }
  return best;
}

}  // namespace pelorus
