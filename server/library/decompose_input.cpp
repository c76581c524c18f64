#include "server/library/decompose_input.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <utility>

#include "core/doa/input_error.h"
#include "proto/formats/npy.h"
#include "proto/text.h"
#include "server/files/input_file.h"

namespace pelorus {
namespace {

using Eigen::Index;
using tensor::Matrix;
using Shape = std::vector<std::size_t>;

constexpr std::size_t kMaxFileBytes = std::size_t{1} << 30;
constexpr std::size_t kMaxSets = 64;
constexpr std::size_t kMaxSensors = 256;
// For each of the data sets, their covariances and their sources: 512 MiB as complex numbers.
constexpr Index kMaxValues = Index{1} << 25;
// Tensors that were symmetric before being rounded to single precision still count as such.
constexpr double kSymmetryTolerance = 1e-5;

std::string ReadBytes(const std::string& path) {
  InputFile file(path, "bad_file");
  std::string bytes;
  std::array<char, 1 << 16> block{};
  while (std::max<std::uint64_t>(file.size().value_or(0), bytes.size()) <= kMaxFileBytes) {
    const std::size_t count = file.Read(block);
    if (count == 0) return bytes;
    bytes.append(block.data(), count);
  }
  throw InputError("over_limit",
                   ShowPath(path) + " is over 1 GiB. Use fewer slices or samples, or the C++ library.");
}

[[noreturn]] void RefuseShape(const Shape& shape) {
  throw InputError("bad_file", "the shape is " + FormatShape(shape) +
                                   "; it must be (M, M, N, N, T) for M sets, N sensors and T slices, or for "
                                   "data sets of Q samples (M, N, Q), or (N, Q) in a file for each");
}

void CheckSetCount(std::size_t sets) {
  if (sets > kMaxSets)
    throw InputError("over_limit", Format("there are %zu sets; give at most %zu", sets, kMaxSets));
}

void CheckFinite(const NpyArray& array) {
  const auto bad = std::ranges::find_if(array.values, [](tensor::Complex value) {
    return !std::isfinite(value.real()) || !std::isfinite(value.imag());
  });
  if (bad == array.values.end()) return;
  Shape place = array.shape;
  auto rest = static_cast<std::size_t>(bad - array.values.begin());
  for (std::size_t axis = place.size(); axis-- > 0; rest /= array.shape[axis])
    place[axis] = rest % array.shape[axis];
  throw InputError("bad_file",
                   "the entry at " + FormatShape(place) + " is NaN or infinite; every value must be finite");
}

// Tensors that are all zeros count as left out.
DecomposeInput ToTensors(const NpyArray& array) {
  const std::vector<std::size_t>& shape = array.shape;
  if (shape[0] != shape[1] || shape[2] != shape[3] || array.values.empty()) RefuseShape(shape);
  CheckSetCount(shape[0]);
  CheckFinite(array);
  const std::size_t sets = shape[0], sensors = shape[2], slices = shape[4];
  std::vector<tensor::Pair> pairs;
  auto value = array.values.begin();
  for (std::size_t k = 0; k < sets * sets; ++k) {
    Matrix tensor(sensors * sensors, slices);
    for (std::size_t entry = 0; entry < sensors * sensors * slices; ++entry, ++value) {
      const std::size_t i = entry / slices / sensors, j = entry / slices % sensors, t = entry % slices;
      tensor(static_cast<Eigen::Index>(i + sensors * j), static_cast<Eigen::Index>(t)) = *value;
    }
    if ((tensor.array() != 0.0).any())
      pairs.push_back({static_cast<int>(k / sets), static_cast<int>(k % sets), std::move(tensor)});
  }
  if (pairs.empty()) throw InputError("bad_file", "every value is zero, so there is nothing to decompose");
  DecomposeInput input{
      tensor::Symmetrize(std::vector(sets, static_cast<int>(sensors)), pairs, kSymmetryTolerance),
      pairs[0].slices.cols()};
  for (const tensor::Pair& pair : input.tensors.pairs())
    input.symmetric &= pair.slices.cols() == input.slices;
  return input;
}

// How a file holds data sets. There are more samples than sensors, which tells the two axes of one set apart.
// Nothing tells sets from sensors, so a stack of sets has one order only.
struct Layout {
  explicit Layout(const Shape& shape) {
    if (shape.size() < 2 || shape.size() > 3 || std::ranges::count(shape, 0) > 0) RefuseShape(shape);
    samples = std::ranges::max(shape);
    samples_first = shape.back() != samples;
    if (shape.size() == 3 && samples_first) {
      throw InputError("bad_file", "the shape is " + FormatShape(shape) +
                                       "; data sets must be (M, N, Q): sets, sensors, and last the samples, "
                                       "the longest axis. Reorder the axes with numpy.transpose");
    }
    sets = shape.size() == 3 ? shape[0] : 1;
    sensors = samples_first ? shape.back() : shape[shape.size() - 2];
  }

  std::size_t sets = 0, sensors = 0, samples = 0;
  bool samples_first = false;
};

// From the header alone, so that nothing large is allocated for a file that is refused.
void CheckJoins(const Layout& layout, const tensor::Signals& earlier) {
  CheckSetCount(earlier.size() + layout.sets);
  if (layout.sensors > kMaxSensors) {
    throw InputError("over_limit",
                     Format("a set has %zu sensors; give at most %zu", layout.sensors, kMaxSensors));
  }
  if (!earlier.empty() && std::cmp_not_equal(earlier[0].cols(), layout.samples)) {
    throw InputError("bad_file", Format("it has %zu samples, but the first set has %td; cut all sets to the "
                                        "same instants",
                                        layout.samples, earlier[0].cols()));
  }
  auto values = static_cast<Index>(layout.sets * layout.sensors * layout.samples);
  for (const Matrix& signal : earlier) values += signal.size();
  if (values > kMaxValues) {
    throw InputError("over_limit", Format("the data sets hold %td values; give at most %td, or use the C++ "
                                          "library",
                                          values, kMaxValues));
  }
}

void AppendSets(const NpyHeader& header, std::string_view file, tensor::Signals& signals) {
  const Layout layout(header.shape);
  CheckJoins(layout, signals);
  const NpyArray array = ParseNpyValues(header, file);
  CheckFinite(array);
  const auto sensors = static_cast<Index>(layout.sensors), samples = static_cast<Index>(layout.samples);
  for (std::size_t m = 0; m < layout.sets; ++m) {
    // The values are in C order, and a Matrix is in column-major order.
    const tensor::Complex* const first = &array.values[m * layout.sensors * layout.samples];
    Matrix signal = layout.samples_first ? Matrix(Matrix::Map(first, sensors, samples))
                                         : Matrix(Matrix::Map(first, samples, sensors).transpose());
    if (signal.rightCols(samples - 1) == signal.leftCols(samples - 1)) {
      throw InputError(
          "bad_file",
          Format("set %zu never changes, so it has nothing to separate; leave it out", signals.size()));
    }
    // An offset would count as one more source.
    const Eigen::VectorXcd mean = signal.rowwise().mean();
    signal.colwise() -= mean;
    signals.push_back(std::move(signal));
  }
}

[[noreturn]] void RefuseShort(const tensor::Signals& signals, const std::string& why) {
  throw InputError("bad_file",
                   Format("The data sets, read as (M, N, Q) = (%zu, %td, %td), are too short: %s. Give more "
                          "samples, or a shorter --frame. Tensors would be shaped (M, M, N, N, T).",
                          signals.size(), signals[0].rows(), signals[0].cols(), why.c_str()));
}

DecomposeInput WithCovariances(tensor::Signals signals, bool real, const tensor::Framing& framing) {
  if (signals[0].cols() < framing.frame_samples)
    RefuseShort(signals, Format("one frame takes %d samples", framing.frame_samples));
  const Index frames = (signals[0].cols() - framing.frame_samples) / framing.hop_samples + 1;
  Index values = 0;
  for (Index m = 0; m < std::ssize(signals); ++m) {
    for (Index n = m; n < std::ssize(signals) && n - m <= framing.reach; ++n)
      values += signals[m].rows() * signals[n].rows() * frames;
  }
  if (values > kMaxValues) {
    throw InputError("over_limit",
                     Format("The covariances of %td frames would hold %td values, and the limit "
                            "is %td. Raise --frame or --hop, or lower --reach.",
                            frames, values, kMaxValues));
  }
  return {tensor::CovarianceTensors(signals, framing), frames, true, std::move(signals), real};
}

}  // namespace

DecomposeInput ReadDecomposeInput(const std::vector<std::string>& paths, const tensor::Framing& framing,
                                  const ReadFile& read) {
  tensor::Signals signals;
  bool real = true;
  for (const std::string& path : paths) {
    const std::string bytes = read ? read(path) : ReadBytes(path);
    try {
      const NpyHeader header = ParseNpyHeader(bytes, bytes.size());
      if (header.shape.size() == 5) {
        if (paths.size() > 1) throw InputError("bad_usage", "it holds tensors, so it must be the only input");
        return ToTensors(ParseNpy(std::as_bytes(std::span(bytes))));
      }
      AppendSets(header, bytes, signals);
      real &= !header.type.iq;
    } catch (const InputError& error) {
      throw InputError(error.code(), ShowPath(path) + ": " + error.what() + ".");
    }
  }
  return WithCovariances(std::move(signals), real, framing);
}

void CheckRankSuitsSets(const DecomposeInput& input, int rank, bool wants_sources) {
  // Sources are told apart by how their levels vary about the mean, which itself uses up one frame.
  if (input.slices <= rank) {
    RefuseShort(input.signals,
                Format("rank %d needs at least %d frames, and they fill %td", rank, rank + 1, input.slices));
  }
  const Index values = std::ssize(input.signals) * rank * input.signals[0].cols();
  if (wants_sources && values > kMaxValues) {
    throw InputError("over_limit",
                     Format("The sources would hold %td values, and the limit is %td. Give fewer "
                            "samples, or leave --signals out.",
                            values, kMaxValues));
  }
}

}  // namespace pelorus
