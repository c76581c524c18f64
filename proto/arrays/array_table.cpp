#include <algorithm>
#include <array>
#include <cmath>
#include <functional>
#include <span>

#include "core/doa/input_error.h"
#include "proto/arrays/array_json.h"
#include "proto/arrays/array_text.h"
#include "proto/arrays/table.h"

namespace pelorus {
namespace {

constexpr std::size_t kNoColumn = -1;
constexpr char kHeaderAdvice[] = " Put a header above the table, such as: x (mm), y (mm), z (mm).";

[[noreturn]] void Refuse(const std::string& message) { throw InputError("bad_array", message); }
[[noreturn]] void Refuse(const TableRow& row, const std::string& rest) {
  Refuse("Line " + std::to_string(row.line) + " " + rest);
}

bool IsOneOf(std::string_view word, std::initializer_list<std::string_view> words) {
  return std::find(words.begin(), words.end(), word) != words.end();
}

bool IsDigit(char c) { return c >= '0' && c <= '9'; }

// In lower case; camel case counts as separate words.
std::vector<std::string> Words(std::string_view text) {
  std::vector<std::string> words(1);
  for (std::size_t i = 0; i < text.size(); ++i) {
    const char c = Lowercase(text.substr(i, 1))[0];
    const bool inside = (c >= 'a' && c <= 'z') || IsDigit(c) || (c & 0x80);
    const bool hump = c != text[i] && i > 0 && text[i - 1] >= 'a' && text[i - 1] <= 'z';
    if ((!inside || hump) && !words.back().empty()) words.emplace_back();
    if (inside) words.back() += c;
  }
  if (words.back().empty()) words.pop_back();
  return words;
}

std::optional<double> MetresPer(std::string_view word) {
  if (IsOneOf(word, {"in", "inch", "inches"})) return 0.0254;
  if (IsOneOf(word, {"ft", "foot", "feet"})) return 0.3048;
  constexpr std::array<std::string_view, 3> kSymbols[] = {{"m", "", "1"},
                                                          {"cm", "centi", "1e-2"},
                                                          {"mm", "milli", "1e-3"},
                                                          {"km", "kilo", "1e3"},
                                                          {"um", "micro", "1e-6"},
                                                          {"\u00B5m", "micro", "1e-6"},
                                                          {"\u03BCm", "micro", "1e-6"}};
  for (const auto& [symbol, prefix, metres] : kSymbols) {
    if (word == symbol || (word.starts_with(prefix) &&
                           IsOneOf(word.substr(prefix.size()), {"metre", "metres", "meter", "meters"}))) {
      return ParseNumber(metres);
    }
  }
  return std::nullopt;
}

struct Layout {
  std::array<std::size_t, 3> axes = {kNoColumn, kNoColumn, kNoColumn};
  std::array<std::optional<double>, 3> metres_per_unit;
  std::size_t channel = kNoColumn;
  std::optional<int> first_channel;
  std::size_t width = 0;
};

std::optional<std::size_t> AxisOf(const std::vector<std::string>& words) {
  constexpr std::size_t kLongestName = 5;  // Longer is a sentence.
  if (words.size() > kLongestName) return std::nullopt;
  for (const std::string& word : words) {
    if (IsOneOf(word, {"x", "xpos", "posx", "east", "easting"})) return 0;
    if (IsOneOf(word, {"y", "ypos", "posy", "north", "northing"})) return 1;
    if (IsOneOf(word, {"z", "zpos", "posz", "up", "height"})) return 2;
  }
  return std::nullopt;
}

std::optional<double> UnitOfColumn(const TableRow& row, const std::string& name) {
  std::optional<double> unit;
  for (const std::string& word : Words(name)) {
    if (MetresPer(word)) unit = MetresPer(word);  // The last: "x in mm".
  }
  if (!unit && name.find_first_of("([") != std::string::npos) {
    Refuse(row, "has the column " + Quote(name) + ", whose unit must be m, cm, mm, um, km, in or ft.");
  }
  return unit;
}

std::optional<Layout> ReadHeader(const TableRow& row) {
  Layout layout{.metres_per_unit = {}, .first_channel = {}, .width = row.cells.size()};
  std::optional<std::size_t> repeated;
  for (std::size_t column = 0; column < row.cells.size(); ++column) {
    const std::vector<std::string> words = Words(row.cells[column]);
    if (const std::optional<std::size_t> axis = AxisOf(words)) {
      if (layout.axes[*axis] != kNoColumn) repeated = column;
      layout.axes[*axis] = column;
    } else if (!words.empty() && IsOneOf(words[0], {"channel", "channels", "chan", "ch"})) {
      layout.channel = column;
      if (IsOneOf(words.back(), {"0", "1"})) layout.first_channel = words.back() == "1";
    }
  }
  if (layout.axes[0] == kNoColumn || layout.axes[1] == kNoColumn) return std::nullopt;
  if (repeated)
    Refuse(row, "has a second column for one axis, " + Quote(row.cells[*repeated]) + ". Keep one.");
  for (std::size_t axis = 0; axis < 3; ++axis) {
    if (layout.axes[axis] != kNoColumn)
      layout.metres_per_unit[axis] = UnitOfColumn(row, row.cells[layout.axes[axis]]);
  }
  return layout;
}

// "Positions in mm", "units: mm" or "(mm)", but not "ring of 65 mm", which says nothing of the table.
std::optional<double> UnitOfTitle(const TableRow& row) {
  std::string text;
  for (const std::string& cell : row.cells) text += cell + " ";
  const std::vector<std::string> words = Words(text);
  const bool all_units = std::all_of(words.begin(), words.end(), [](auto& word) { return MetresPer(word); });
  if (all_units && std::adjacent_find(words.begin(), words.end(), std::not_equal_to()) != words.end())
    Refuse(row, std::string("has different units in a row of their own.") + kHeaderAdvice);
  for (std::size_t i = words.size(); i-- > 0;) {
    const bool after_number = i > 0 && IsDigit(words[i - 1].back());
    const bool doubtful = IsOneOf(words[i], {"in", "m", "um"}) && !all_units;
    if (!after_number && !doubtful && MetresPer(words[i])) return MetresPer(words[i]);
  }
  return std::nullopt;
}

// A number, perhaps with a unit of its own.
std::optional<double> ParseLength(std::string_view cell, double metres_per_unit) {
  const std::size_t end = cell.find_last_of("0123456789.") + 1;
  const std::string unit = Lowercase(Trim(cell.substr(end)));
  const std::optional<double> number = ParseCell(cell.substr(0, end));
  const std::optional<double> scale = unit.empty() ? metres_per_unit : MetresPer(unit);
  if (!number || !scale || !std::isfinite(*number * *scale)) return std::nullopt;
  return *number * *scale;
}

bool HasLength(const TableRow& row) {
  return std::any_of(row.cells.begin(), row.cells.end(), [](auto& cell) { return ParseLength(cell, 1); });
}

bool IsTotal(const TableRow& row) {
  const std::vector<std::string> words = Words(row.cells[0]);
  return !words.empty() && IsOneOf(words[0], {"total", "totals", "sum", "mean", "average"});
}

// With no header: x, y and perhaps z, after an optional column of names or of running numbers.
Layout GuessLayout(std::span<const TableRow> rows) {
  const std::vector<std::string>& top = rows[0].cells;
  std::size_t first =
      std::find_if(top.begin(), top.end(), [](auto& cell) { return ParseLength(cell, 1); }) - top.begin();
  bool counts = top[first] == "0" || top[first] == "1", rest_is_zero = true;
  std::size_t width = 0;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    const std::vector<std::string>& cells = rows[i].cells;
    width = std::max(width, cells.size());
    counts = counts && cells.size() > first && cells[first] == std::to_string(i + (top[first] == "1"));
    for (std::size_t k = first + 1; k < cells.size(); ++k)
      rest_is_zero = rest_is_zero && ParseCell(cells[k]) == 0;
  }
  if (counts && width - first == 3 && !rest_is_zero) {
    Refuse(std::string("The first column may be x or the sensors' numbers.") + kHeaderAdvice);
  }
  if (counts && width - first == 4) ++first;
  if (width - first != 2 && width - first != 3) {
    Refuse("The table's rows have " + std::to_string(width - first) +
           (width - first == 1 ? " number" : " numbers") +
           ". Give one sensor a row, as x, y or x, y, z; with decimal commas, separate them by "
           "semicolons." +
           kHeaderAdvice);
  }
  Layout layout;
  for (std::size_t column = first; column < width; ++column) layout.axes[column - first] = column;
  layout.width = width;
  return layout;
}

// 1,250 is a decimal in one country and a thousand in another. Some other cell has to settle which.
void CheckDecimalMarks(std::span<const TableRow> rows, const Layout& layout) {
  const TableRow* doubtful_row = nullptr;
  std::string doubtful;
  bool settled = false;
  for (const TableRow& row : rows) {
    for (const std::size_t column : layout.axes) {
      const std::size_t comma = column < row.cells.size() ? row.cells[column].find(',') : std::string::npos;
      if (comma == std::string::npos) continue;
      const std::string& cell = row.cells[column];
      const std::size_t decimals =
          std::min(cell.find_first_not_of("0123456789", comma + 1), cell.size()) - comma - 1;
      const double size = std::abs(ParseCell(cell.substr(0, comma)).value_or(0));
      settled = settled || decimals != 3 || size == 0 || size >= 1000;
      doubtful_row = &row;
      doubtful = cell;
    }
  }
  if (doubtful_row && !settled) {
    Refuse(*doubtful_row, "has " + Quote(doubtful) +
                              ", whose comma may mark decimals or thousands. Use a "
                              "decimal point, and no mark for thousands.");
  }
}

Vec3 ReadPosition(const TableRow& row, const Layout& layout, double default_unit) {
  const auto is_note = [](const std::string& cell) { return !ParseCell(cell); };
  if (row.cells.size() > layout.width &&
      !std::all_of(row.cells.begin() + layout.width, row.cells.end(), is_note)) {
    Refuse(row, "has " + std::to_string(row.cells.size()) + " cells, but the header has " +
                    std::to_string(layout.width) +
                    ". With decimal commas, separate the cells by semicolons.");
  }
  std::array<double, 3> position{};
  for (std::size_t axis = 0; axis < 3 && layout.axes[axis] != kNoColumn; ++axis) {
    const std::string cell = layout.axes[axis] < row.cells.size() ? row.cells[layout.axes[axis]] : "";
    const std::optional<double> length =
        ParseLength(cell, layout.metres_per_unit[axis].value_or(default_unit));
    if (!length) {
      Refuse(row, "has " + (cell.empty() ? "nothing" : Quote(cell)) + " for " + "xyz"[axis] +
                      ", which must be a number, such as 0.032 or 0.");
    }
    position[axis] = *length;
  }
  return {position[0], position[1], position[2]};
}

std::vector<int> ReadChannels(std::span<const TableRow> rows, const Layout& layout) {
  std::vector<int> channels;
  for (const TableRow& row : rows) {
    const std::string cell = layout.channel < row.cells.size() ? row.cells[layout.channel] : "";
    const double number =
        ParseCell(cell.substr(std::min(cell.find_first_of("-0123456789"), cell.size()))).value_or(-1);
    if (number < layout.first_channel.value_or(0) || number > 65535 || number != std::floor(number) ||
        std::count(channels.begin(), channels.end(), static_cast<int>(number))) {
      Refuse(row,
             "has the channel " + Quote(cell) + ", which must be a channel's number that no other row has.");
    }
    channels.push_back(static_cast<int>(number));
  }
  const auto [lowest, highest] = std::minmax_element(channels.begin(), channels.end());
  if (!layout.first_channel && *lowest != 0 && *highest != std::ssize(channels)) {
    Refuse(
        R"x(The channels may count from 0 or from 1. Call the column "channel (from 0)" or "channel (from 1)".)x");
  }
  const int first = layout.first_channel.value_or(*lowest);
  for (int& channel : channels) channel -= first;
  // A mere numbering must not pick the first channels out of a wider stream without a word.
  const bool plain =
      std::is_sorted(channels.begin(), channels.end()) && channels.back() + 1 == std::ssize(channels);
  return plain && !layout.first_channel ? std::vector<int>() : channels;
}

}  // namespace

Array ParseArrayTable(std::string_view text) {
  std::optional<Layout> layout;
  std::optional<double> unit;
  std::vector<TableRow> rows;
  for (TableRow& row : SplitTable(text)) {
    const bool data = !row.comment && HasLength(row);
    if (std::optional<Layout> header =
            data || (row.comment && !rows.empty()) ? std::nullopt : ReadHeader(row)) {
      if (layout && !rows.empty() && header->axes == layout->axes &&
          header->metres_per_unit == layout->metres_per_unit) {
        continue;  // Repeated, as after a page break.
      }
      if (rows.size() > 1 && layout) Refuse(row, "starts a second table. Keep one array in a file.");
      layout = header;
      rows.clear();  // They were a title with numbers in it.
    } else if (data && !IsTotal(row)) {
      rows.push_back(std::move(row));
    } else if (rows.empty() && UnitOfTitle(row)) {
      unit = UnitOfTitle(row);
    } else if (!row.comment && !data &&
               row.cells.size() == (layout         ? layout->width
                                    : rows.empty() ? 0
                                                   : rows[0].cells.size())) {
      rows.push_back(std::move(row));  // Shaped like a sensor's row, so it is reported below.
    }
  }
  if (rows.empty()) {
    Refuse(
        "No sensor positions were found. An array file is JSON, an ODAS .cfg, Acoular's XML, or a table "
        "with x, y and perhaps z in each row.");
  }
  if (!layout) layout = GuessLayout(rows);
  // A unit given for one axis holds for those that have none.
  for (const std::optional<double>& given : layout->metres_per_unit) unit = given ? given : unit;
  CheckDecimalMarks(rows, *layout);
  Array array;
  for (const TableRow& row : rows) array.sensors.push_back(ReadPosition(row, *layout, unit.value_or(1)));
  CheckSensorCount(array.sensors.size());
  if (layout->channel != kNoColumn) array.channels = ReadChannels(rows, *layout);
  return array;
}

}  // namespace pelorus
