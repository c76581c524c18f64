// NumPy's .npy format, for arrays of numbers.
#pragma once

#include <complex>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "proto/formats/samples.h"

namespace pelorus {

struct NpyHeader {
  std::string dtype;
  SampleFormat type;
  bool fortran_order = false;
  std::vector<std::size_t> shape;
  std::size_t bytes = 0;  // The numbers start here.
};

// `start` is the beginning of a file of `file_bytes`, which the numbers must fill. They may be whole, real or
// complex. Throws InputError (bad_file).
NpyHeader ParseNpyHeader(std::string_view start, std::uint64_t file_bytes);

struct NpyArray {
  std::vector<std::size_t> shape;
  std::vector<std::complex<double>> values;  // In C order: the last index runs fastest.
};

// Reads a whole file of format version 1, 2 or 3: real or complex, single or double precision, in either
// byte order, in C or Fortran order. Throws InputError (bad_file) for anything else. The result takes at
// most four times the memory of `bytes`.
NpyArray ParseNpy(std::span<const std::byte> bytes);
// The same for any type that ParseNpyHeader accepts, given the header that it returned for this `file`.
NpyArray ParseNpyValues(const NpyHeader& header, std::string_view file);

// A version 1 file in C order: of complex128, or with `real` of the real parts as float64.
std::string EncodeNpy(const NpyArray& array, bool real = false);

// As Python prints it: (3, 3, 4), (5,), ().
std::string FormatShape(std::span<const std::size_t> shape);

}  // namespace pelorus
