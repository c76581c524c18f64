// Records as the CSV of RFC 4180: one row for each source and record.
#pragma once

#include <string>
#include <string_view>

#include "proto/json_fields.h"

namespace pelorus::report {

// For the records of a stream with this name.
std::string CsvHeader(std::string_view stream);

// From a record's JSON, so that the two never differ in a number.
std::string CsvRows(const JsonField& record);

}  // namespace pelorus::report
