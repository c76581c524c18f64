#include "server/library/decomposition.h"

#include <algorithm>
#include <optional>
#include <sstream>
#include <utility>

#include "core/doa/input_error.h"
#include "pelorus/analysis.h"
#include "proto/formats/npy.h"
#include "proto/text.h"
#include "server/settings/option_values.h"

namespace pelorus {
namespace {

using cli::Arguments, cli::NumberOption, cli::RefuseValue, cli::TextOption, cli::WholeOption, tensor::Matrix;
using Names = std::vector<std::string_view>;

constexpr int kMaxRank = 256;
constexpr int kMany = 1'000'000'000;

// In the order of the enumerations.
const Names kMethods = {"alg", "als", "nls", "qn"};
const Names kTriples = {"one", "best", "all"};
const Names kNoises = {"ignore", "white", "steady"};
const Names kStarts = {"overdetermined", "rank_one_detection", "random", "given"};
const Names kTerminations = {"not_refined", "converged", "iteration_limit"};

int Whole(const Arguments& arguments, const std::string& name, int low, int high, int fallback) {
  return static_cast<int>(WholeOption(arguments, name, low, high).value_or(fallback));
}

template <typename Enum>
Enum Choice(const Arguments& arguments, const std::string& name, const Names& names, Enum fallback) {
  const std::optional<std::string> text = TextOption(arguments, name);
  if (!text) return fallback;
  const auto found = std::find(names.begin(), names.end(), Lowercase(*text));
  if (found == names.end()) RefuseValue("--" + name, *text, "one of " + Join(names));
  return static_cast<Enum>(found - names.begin());
}

// A rank of 0 stands for "auto".
tensor::Options ReadSolver(const Arguments& arguments) {
  tensor::Options options;
  options.rank =
      Lowercase(*TextOption(arguments, "rank")) == "auto" ? 0 : Whole(arguments, "rank", 1, kMaxRank, 0);
  options.method = Choice(arguments, "method", kMethods, options.method);
  options.algebraic.triples = Choice(arguments, "triples", kTriples, options.algebraic.triples);
  options.max_iterations = Whole(arguments, "max-iterations", 0, kMany, options.max_iterations);
  options.random_starts = Whole(arguments, "random-starts", 0, kMany, 0);
  options.seed = static_cast<std::uint64_t>(Whole(arguments, "seed", 0, kMany, 0));
  options.shared_envelope = arguments.contains("shared-envelope");
  options.require_uniqueness = !arguments.contains("no-uniqueness-check");
  options.tolerance = NumberOption(arguments, "tolerance", 0, 1).value_or(options.tolerance);
  return options;
}

tensor::SeparationOptions ReadOptions(const Arguments& arguments) {
  tensor::SeparationOptions options{.solver = ReadSolver(arguments)};
  options.framing.frame_samples = Whole(arguments, "frame", 1, kMany, options.framing.frame_samples);
  options.framing.hop_samples =
      Whole(arguments, "hop", 1, kMany, std::max(options.framing.frame_samples / 2, 1));
  options.framing.reach = Whole(arguments, "reach", 0, kMany, kMany);
  options.noise = Choice(arguments, "noise", kNoises, options.noise);
  return options;
}

// An option that would do nothing for this input is refused, not ignored.
void CheckOptionsApply(const Arguments& arguments, const DecomposeInput& input) {
  if (!input.signals.empty()) return;
  for (const std::string name : {"signals", "frame", "hop", "reach"}) {
    if (!arguments.contains(name)) continue;
    throw InputError("bad_usage",
                     "--" + name +
                         " needs the data sets themselves, shaped (M, N, Q), but the input holds "
                         "tensors. Give the data sets, or leave the option out.");
  }
  if (arguments.contains("noise") && !arguments.contains("whiten"))
    throw InputError("bad_usage", "On tensors, --noise needs --whiten. Add it, or leave --noise out.");
  if (arguments.contains("shared-envelope") && !input.symmetric) {
    throw InputError("bad_setting",
                     "--shared-envelope needs T[n, m] to be the conjugate transpose of T[m, n], as "
                     "covariances are, and here it is not; leave the option out");
  }
}

int EstimatedRank(const tensor::CoupledTensors& tensors) {
  const tensor::RankEstimate estimate = tensor::EstimateRank(tensors);
  if (estimate.gap == 1)
    RefuseValue("--rank", "auto", "a number: the tensors' singular values show no clear drop");
  return estimate.rank;
}

// Real data have real columns, which the fit returns times some phase. Where it returns two columns that are
// each other's conjugates instead, adding the imaginary parts keeps the two apart, in the same plane.
tensor::Factors RealColumns(tensor::Factors factors) {
  for (tensor::Matrix& factor : factors) {
    for (auto column : factor.colwise()) {
      column *= std::polar(1.0, -std::arg(column.array().square().sum()) / 2);
      column = (column.real() + column.imag()).normalized().cast<tensor::Complex>();
    }
  }
  return factors;
}

tensor::Decomposition Solve(const DecomposeInput& input, const tensor::SeparationOptions& options,
                            bool whiten) {
  if (!whiten && input.signals.empty()) return tensor::Decompose(input.tensors, options.solver);
  tensor::Decomposition found = tensor::DecomposeCovariances(input.tensors, options);
  if (!input.real) return found;
  tensor::Options unrefined = options.solver;
  unrefined.max_iterations = 0;
  tensor::Decomposition real = tensor::Refine(input.tensors, RealColumns(found.factors), unrefined);
  found.summary.relative_error = real.summary.relative_error;
  real.summary = found.summary;
  return real;
}

void Assess(const tensor::Options& options, DecomposeResult& result) {
  const DecomposeInput& input = result.input;
  const tensor::Summary& summary = result.found.summary;
  const tensor::Uniqueness uniqueness = tensor::CheckUniqueness(input.tensors, result.found);
  if (!uniqueness.unique) result.warnings.push_back(uniqueness.reason + ".");
  if (summary.termination == tensor::Termination::kIterationLimit) {
    result.warnings.push_back(
        Format("not converged after %d iterations. Raise --max-iterations.", summary.iterations));
  }
  std::ostringstream line;
  line << std::boolalpha << R"({"type":"decomposition","rank":)" << options.rank << R"(,"max_rank":)"
       << tensor::MaxRank(input.tensors) << R"(,"symmetric":)" << input.symmetric << R"(,"method":)"
       << Quote(kMethods[static_cast<std::size_t>(options.method)]) << R"(,"start":)"
       << Quote(kStarts[static_cast<std::size_t>(summary.start)]) << R"(,"termination":)"
       << Quote(kTerminations[static_cast<std::size_t>(summary.termination)]) << R"(,"iterations":)"
       << summary.iterations << R"(,"relative_error":)" << summary.relative_error << R"(,"unique":)"
       << uniqueness.unique;
  if (!input.signals.empty()) {
    line << R"(,"sets":)" << input.signals.size() << R"(,"samples":)" << input.signals[0].cols()
         << R"(,"frames":)" << input.slices;
  }
  result.line = line.str() + "}\n";
}

DecomposeResult Run(const Arguments& arguments, const ReadFile& read) {
  tensor::SeparationOptions options = ReadOptions(arguments);
  DecomposeResult result{ReadDecomposeInput(arguments.at("input"), options.framing, read)};
  const DecomposeInput& input = result.input;
  CheckOptionsApply(arguments, input);
  if (options.solver.rank == 0) options.solver.rank = EstimatedRank(input.tensors);
  const bool wants_sources = arguments.contains("signals");
  if (!input.signals.empty()) CheckRankSuitsSets(input, options.solver.rank, wants_sources);
  result.found = Solve(input, options, arguments.contains("whiten"));
  if (wants_sources)
    result.sources = tensor::EstimateSources(input.signals, result.found.factors, options.framing);
  Assess(options.solver, result);
  return result;
}

}  // namespace

std::vector<cli::Option> DecompositionOptions() {
  return {{"whiten", "", "The tensors are covariances: fit them whitened, as data sets always are"},
          {"noise", "NAME", "The noise that a whitened fit removes: white (default), steady, or ignore"},
          {"frame", "SAMPLES", "For data sets, the length of a frame (default 100)"},
          {"hop", "SAMPLES", "For data sets, the step between frames (default half a frame)"},
          {"reach", "SETS", "Couple only data sets this close in their order (default all)"},
          {"method", "NAME", "alg (algebraic alone), or a refiner after it: als (default), nls, qn"},
          {"triples", "NAME", "Triples of sets for the algebraic step: one, best (default), all"},
          {"max-iterations", "COUNT", "The refiner's limit (default 500)"},
          {"tolerance", "RATIO", "Stop when the cost changes by less than this share (default 1e-8)"},
          {"random-starts", "COUNT", "Start from the best of this many random points instead"},
          {"seed", "NUMBER", "For the random starts (default 0)"},
          {"shared-envelope", "", "Give each component one real envelope over the slices, in all tensors"},
          {"no-uniqueness-check", "", "Accept a rank at which the answer may be one of many"}};
}

DecomposeResult RunDecomposition(const Arguments& arguments, const ReadFile& read) {
  try {
    return Run(arguments, read);
  } catch (const InputError&) {
    throw;
  } catch (const std::invalid_argument& error) {
    throw InputError("bad_setting", std::string("Cannot decompose: ") + error.what() + ".");
  }
}

std::string EncodeMatrices(std::vector<std::size_t> leading, const std::vector<Matrix>& matrices, bool real) {
  Eigen::Index rows = 0;
  for (const Matrix& matrix : matrices) rows = std::max(rows, matrix.rows());
  const Eigen::Index columns = matrices[0].cols();
  NpyArray array{std::move(leading), {}};
  for (const Eigen::Index size : {rows, columns}) array.shape.push_back(static_cast<std::size_t>(size));
  array.values.reserve(matrices.size() * rows * columns);
  for (const Matrix& matrix : matrices) {
    for (Eigen::Index k = 0; k < rows * columns; ++k)
      array.values.push_back(k < matrix.size() ? matrix(k / columns, k % columns) : 0.0);
  }
  return EncodeNpy(array, real);
}

}  // namespace pelorus
