#include "server/report/csv.h"

#include <algorithm>

namespace pelorus::report {
namespace {

// A number of a source.
struct Column {
  std::string_view name;
  std::string_view list = {};  // The member that holds it, if that is not `name`.
  std::size_t index = 0;
};

// Programs count on this order, so a new column goes at the end of the row.
constexpr Column kColumns[] = {{"id"},
                               {"azimuth_deg"},
                               {"elevation_deg"},
                               {"std_deg"},
                               {"confidence"},
                               {"power_db"},
                               {"band_low_hz", "band_hz", 0},
                               {"band_high_hz", "band_hz", 1},
                               {"direction_x", "direction", 0},
                               {"direction_y", "direction", 1},
                               {"direction_z", "direction", 2},
                               {"range_m"},
                               {"range_std_m"},
                               {"position_x_m", "position_m", 0},
                               {"position_y_m", "position_m", 1},
                               {"position_z_m", "position_m", 2},
                               {"slowness_s_per_km"},
                               {"back_azimuth_deg"}};

constexpr std::string_view kMonths =
    " january february march april may june july august september october november december";

// Whether a spreadsheet might take it for a formula, a number, a truth value or a date, as it does in quotes
// too. Anything else starts with a letter.
bool LooksLikeValue(const std::string& name) {
  // The first bytes in UTF-8 of the world's scripts, without the blocks of signs and of full-width forms.
  const auto lead = static_cast<unsigned char>(name[0]);
  if (lead >= 0x80) return lead < 0xC3 || lead == 0xE2 || lead > 0xED;
  const std::string lower = Lowercase(name);
  const std::string word = lower.substr(0, lower.find_first_not_of("abcdefghijklmnopqrstuvwxyz"));
  const bool dated = word.size() >= 3 && word != lower && kMonths.find(" " + word) != std::string_view::npos;
  return word.empty() || dated || Trim(lower) == "true" || Trim(lower) == "false";
}

std::string NameCell(const std::string& name) {
  std::string cell = LooksLikeValue(name) ? "\"'" : "\"";
  for (const char c : name) cell.append(c == '"' ? 2 : 1, c);
  return cell + '"';
}

std::string NumberCell(const JsonField& object, const Column& column) {
  const std::optional<JsonField> value = object.Find(column.list.empty() ? column.name : column.list);
  if (!value) return ",";
  return "," + FormatNumber((column.list.empty() ? *value : value->Items().at(column.index)).Number());
}

}  // namespace

std::string CsvHeader(std::string_view stream) {
  // Excel reads UTF-8 only after a byte-order mark. That trips simple readers, so ASCII goes without.
  std::string header = std::ranges::any_of(stream, [](char c) { return c & 0x80; }) ? "\xEF\xBB\xBF" : "";
  header += "stream,seq,t_start_s,t_end_s";
  for (const Column& column : kColumns) header.append(",").append(column.name);
  return header + ",active,warnings\r\n";
}

std::string CsvRows(const JsonField& record) {
  std::string opening = NameCell(record.Require("stream", "").String()), rows;
  for (const char* key : {"seq", "t_start", "t_end"}) opening += NumberCell(record, {key});
  std::vector<std::string_view> codes;
  for (const JsonField& warning : record.Require("warnings", "[]").Items())
    codes.push_back(warning.Require("code", "").String());
  for (const JsonField& source : record.Require("sources", "[]").Items()) {
    rows += opening;
    for (const Column& column : kColumns) rows += NumberCell(source, column);
    rows += (source.Require("active", "true").Bool() ? ",true," : ",false,") + Join(codes, " ") + "\r\n";
  }
  return rows;
}

}  // namespace pelorus::report
