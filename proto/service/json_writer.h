#pragma once

#include <array>
#include <charconv>
#include <cmath>
#include <string>
#include <string_view>

#include "core/doa/record.h"
#include "proto/text.h"

namespace pelorus {

inline constexpr int kTimeDigits = 12;
inline constexpr int kMetreDecimals = 4;
inline constexpr int kGlobeDecimals = 8;  // Of a degree: a millimetre.

// Appends JSON to a string, and puts the commas in.
class JsonWriter {
 public:
  explicit JsonWriter(std::string& out) : out_(out) {}

  JsonWriter& Key(std::string_view key) {
    Separate();
    out_.append(1, '"').append(key).append("\":");
    return *this;
  }
  void Open(char bracket) { Raw({&bracket, 1}); }
  void Close(char bracket) { out_ += bracket; }
  void Raw(std::string_view json) {
    Separate();
    out_ += json;
  }
  void Text(std::string_view text) {
    Separate();
    AppendJsonString(text, out_);
  }
  void Bool(bool value) { Raw(value ? "true" : "false"); }
  void Count(std::uint64_t count) { Print(count); }
  // JSON has no NaN. A Record has none either, so the zero is only a last defence of the syntax.
  void Digits(double value, int significant) {
    Print(std::isfinite(value) ? value + 0.0 : 0.0, std::chars_format::general, significant);
  }
  // Rounds to `decimals`, at most 8, and leaves out trailing zeros.
  void Fixed(double value, int decimals) {
    constexpr std::array<std::int64_t, 9> kScales = {1,      10,      100,      1000,     10000,
                                                     100000, 1000000, 10000000, 100000000};
    if (!(std::abs(value) < (decimals > 6 ? 1e10 : 1e12))) return Digits(value, 15);
    std::int64_t units = std::llround(value * static_cast<double>(kScales[decimals]));
    for (; decimals > 0 && units % 10 == 0; --decimals) units /= 10;
    std::array<char, 24> text;
    char* first = text.end();
    for (std::int64_t rest = std::abs(units); rest > 0 || decimals >= 0; rest /= 10) {
      *--first = static_cast<char>('0' + rest % 10);
      if (--decimals == 0) *--first = '.';
    }
    if (units < 0) *--first = '-';
    Raw({first, text.end()});
  }
  // From 0 to below 360, after rounding too.
  void Bearing(double degrees) { Fixed(std::fmod(std::round(degrees * 1000) + 360000, 360000) / 1000, 3); }
  void Vector(const Vec3& vector, int decimals) {
    Open('[');
    for (const double part : {vector.x, vector.y, vector.z}) Fixed(part, decimals);
    Close(']');
  }
  void GlobeMembers(const GeoPoint& place) {
    Key("lat").Fixed(place.lat_deg, kGlobeDecimals);
    Key("lon").Fixed(place.lon_deg, kGlobeDecimals);
    Key("alt").Fixed(place.alt_m, kMetreDecimals);
  }
  void Place(const Position& position) {
    if (const Vec3* metres = std::get_if<Vec3>(&position)) return Vector(*metres, kMetreDecimals);
    Open('{');
    GlobeMembers(std::get<GeoPoint>(position));
    Close('}');
  }
  void Warnings(const std::vector<Warning>& warnings) {
    Open('[');
    for (const Warning& warning : warnings) {
      Open('{');
      Key("code").Text(warning.code);
      Key("message").Text(warning.message);
      Key("channels").Open('[');
      for (const int channel : warning.channels) Count(channel);
      Close(']');
      Close('}');
    }
    Close(']');
  }

 private:
  void Separate() {
    if (started_ && out_.back() != '[' && out_.back() != '{' && out_.back() != ':') out_ += ',';
    started_ = true;
  }
  template <typename... Arguments>
  void Print(Arguments... arguments) {
    std::array<char, 32> text;
    Raw({text.begin(), std::to_chars(text.begin(), text.end(), arguments...).ptr});
  }

  std::string& out_;
  bool started_ = false;
};

}  // namespace pelorus
