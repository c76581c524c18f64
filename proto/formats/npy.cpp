#include "proto/formats/npy.h"

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstdint>
#include <optional>
#include <string_view>

#include "core/doa/input_error.h"
#include "proto/tables/labels.h"
#include "proto/text.h"

namespace pelorus {
namespace {

constexpr std::string_view kMagic = "\x93NUMPY";
constexpr std::size_t kMaxDimensions = 64;  // NumPy's own limit.

[[noreturn]] void Refuse(const std::string& message) { throw InputError("bad_file", message); }

std::uint64_t ReadLittleEndian(std::string_view bytes) {
  std::uint64_t value = 0;
  for (std::size_t k = bytes.size(); k-- > 0;) value = value << 8 | static_cast<unsigned char>(bytes[k]);
  return value;
}

void AppendLittleEndian(std::uint64_t value, int size, std::string& out) {
  for (int k = 0; k < size; ++k) out += static_cast<char>(value >> (8 * k));
}

[[noreturn]] void RefuseType(std::string_view descr) {
  Refuse("the dtype is " + Quote(descr) +
         ", not float32, float64, complex64 or complex128; convert the array with astype(complex)");
}

SampleFormat ParseElementType(std::string_view descr) {
  if (descr.find_first_of("<>|") != 0 || !IsOneOf(descr.substr(1), "u1 u2 u4 u8 i1 i2 i4 i8 f2 f4 f8 c8 c16"))
    RefuseType(descr);
  const bool complex = descr[1] == 'c';
  return {descr[1] == 'u'   ? Encoding::kUnsigned
          : descr[1] == 'i' ? Encoding::kSigned
                            : Encoding::kFloat,
          static_cast<int>(*ParseNumber(descr.substr(2))) / (complex ? 2 : 1), descr[0] == '>', complex};
}

// Reads a Python dictionary such as {'descr': '<c16', 'fortran_order': False, 'shape': (3, 4), }.
class HeaderReader {
 public:
  explicit HeaderReader(std::string_view text) : rest_(text) {}

  NpyHeader Read() {
    std::string_view dtype;
    std::optional<SampleFormat> type;
    std::optional<bool> fortran_order;
    std::optional<std::vector<std::size_t>> shape;
    Expect("{");
    while (!Take("}")) {
      const std::string_view key = String();
      Expect(":");
      if (key == "descr") {
        if (Take("[")) Refuse("the dtype has named fields; save a plain array of numbers");
        type = ParseElementType(dtype = String());
      } else if (key == "fortran_order") {
        fortran_order = Take("True");
        if (!*fortran_order) Expect("False");
      } else if (key == "shape") {
        shape = Shape();
      } else {
        Damaged("it has the unknown key " + Quote(key));
      }
      if (!Take(",") && !rest_.starts_with('}')) Expect(",");
    }
    if (!type || !fortran_order || !shape) Damaged("it lacks one of descr, fortran_order and shape");
    return {std::string(dtype), *type, *fortran_order, *shape};
  }

 private:
  [[noreturn]] static void Damaged(const std::string& why) {
    Refuse("the .npy header is damaged: " + why + "; save the array again with numpy.save");
  }

  void SkipSpace() { rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size())); }

  bool Take(std::string_view token) {
    SkipSpace();
    if (!rest_.starts_with(token)) return false;
    rest_.remove_prefix(token.size());
    return true;
  }

  void Expect(std::string_view token) {
    if (!Take(token)) Damaged("expected " + Quote(token) + " at " + Quote(rest_, 20));
  }

  std::string_view String() {
    const std::string_view quote = Take("\"") ? "\"" : "'";
    if (quote == "'") Expect(quote);
    const std::string_view text = rest_.substr(0, rest_.find(quote));
    rest_.remove_prefix(text.size());
    Expect(quote);
    return text;
  }

  std::vector<std::size_t> Shape() {
    std::vector<std::size_t> shape;
    Expect("(");
    while (!Take(")")) {
      if (shape.size() == kMaxDimensions) Damaged("the shape has too many dimensions");
      const auto [end, error] =
          std::from_chars(rest_.data(), rest_.data() + rest_.size(), shape.emplace_back());
      if (error != std::errc()) Damaged("expected a size at " + Quote(rest_, 20));
      rest_.remove_prefix(static_cast<std::size_t>(end - rest_.data()));
      Take("L");  // Python 2 wrote this after long integers.
      if (!Take(",") && !rest_.starts_with(')')) Expect(",");
    }
    return shape;
  }

  std::string_view rest_;
};

void CheckMagic(std::string_view file) {
  if (file.starts_with(kMagic)) return;
  if (file.empty()) Refuse("the file is empty; write the array with numpy.save");
  if (file.starts_with("PK"))
    Refuse("this is a zip archive, such as .npz; write the one array with numpy.save");
  if (file.starts_with("MATLAB"))
    Refuse("this is a MATLAB file; read it with scipy.io.loadmat, then use numpy.save");
  Refuse("this is not a .npy file: it starts with " + Quote(file, 16) + "; write the array with numpy.save");
}

// Removes the magic string, the version and the header from the file, and returns the header's text.
std::string_view TakeHeader(std::string_view& file) {
  const auto take = [&](std::size_t count) {
    if (file.size() < count) Refuse("the file ends inside its .npy header; save or copy it again");
    const std::string_view taken = file.substr(0, count);
    file.remove_prefix(count);
    return taken;
  };
  CheckMagic(file);
  const int version = static_cast<unsigned char>(take(kMagic.size() + 2)[kMagic.size()]);
  if (version < 1 || version > 3) {
    Refuse("the .npy format version is " + std::to_string(version) + "; save the array as version 1, 2 or 3");
  }
  return take(ReadLittleEndian(take(version == 1 ? 2 : 4)));
}

void CheckSize(const NpyHeader& header, std::uint64_t data_bytes) {
  // In floating point, which cannot wrap round and is exact for any size that memory holds.
  double count = std::count(header.shape.begin(), header.shape.end(), 0) > 0 ? 0 : 1;
  for (const std::size_t size : header.shape) count = std::min(count * static_cast<double>(size), 1e30);
  const double needed = count * static_cast<double>(header.type.BytesPerFrame(1));
  if (needed != static_cast<double>(data_bytes)) {
    Refuse("the shape " + FormatShape(header.shape) + " needs " + FormatNumber(needed) +
           " bytes of data, but the file has " + std::to_string(data_bytes) +
           (needed > static_cast<double>(data_bytes)
                ? "; it was cut short, so save or copy it again"
                : "; save one array in each file, and copy it as binary"));
  }
}

}  // namespace

NpyHeader ParseNpyHeader(std::string_view start, std::uint64_t file_bytes) {
  std::string_view rest = start;
  NpyHeader header = HeaderReader(TakeHeader(rest)).Read();
  header.bytes = start.size() - rest.size();
  CheckSize(header, file_bytes - header.bytes);
  return header;
}

NpyArray ParseNpy(std::span<const std::byte> bytes) {
  const std::string_view file(reinterpret_cast<const char*>(bytes.data()), bytes.size());
  const NpyHeader header = ParseNpyHeader(file, file.size());
  if (header.type.encoding != Encoding::kFloat || header.type.bytes < 4) RefuseType(header.dtype);
  return ParseNpyValues(header, file);
}

NpyArray ParseNpyValues(const NpyHeader& header, std::string_view file) {
  file.remove_prefix(header.bytes);
  const std::size_t element_bytes = header.type.BytesPerFrame(1);
  NpyArray array{header.shape, std::vector<std::complex<double>>(file.size() / element_bytes)};
  for (std::size_t k = 0; k < array.values.size(); ++k) {
    std::size_t place = k;
    if (header.fortran_order) {
      // The file's digits, first index fastest, read in the opposite order.
      std::size_t rest = k;
      place = 0;
      for (const std::size_t size : header.shape) {
        place = place * size + rest % size;
        rest /= size;
      }
    }
    double parts[2] = {};
    ReadNumbers(file.substr(k * element_bytes, element_bytes), header.type, parts);
    array.values[place] = {parts[0], parts[1]};
  }
  return array;
}

std::string EncodeNpy(const NpyArray& array, bool real) {
  constexpr std::size_t kAlignment = 64, kPrefixBytes = 10;
  std::string header = std::string("{'descr': '") + (real ? "<f8" : "<c16") +
                       "', 'fortran_order': False, 'shape': " + FormatShape(array.shape) + ", }";
  header.append(kAlignment - 1 - (kPrefixBytes + header.size()) % kAlignment, ' ') += '\n';
  std::string file(kMagic);
  AppendLittleEndian(1, 2, file);  // Version 1.0.
  AppendLittleEndian(header.size(), 2, file);
  file += header;
  for (const std::complex<double> value : array.values) {
    AppendLittleEndian(std::bit_cast<std::uint64_t>(value.real()), 8, file);
    if (!real) AppendLittleEndian(std::bit_cast<std::uint64_t>(value.imag()), 8, file);
  }
  return file;
}

std::string FormatShape(std::span<const std::size_t> shape) {
  std::string text = "(";
  for (std::size_t k = 0; k < shape.size(); ++k)
    text.append(k > 0 ? ", " : "").append(std::to_string(shape[k]));
  return text + (shape.size() == 1 ? ",)" : ")");
}

}  // namespace pelorus
