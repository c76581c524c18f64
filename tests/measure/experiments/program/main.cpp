// Runs one setting of one experiment for run.py, which holds the plan. Prints a line of JSON for each trial.
#include <cstdio>
#include <ctime>
#include <map>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "pelorus/analysis.h"
#include "tests/core/tensor/synthetic/synthetic.h"
#include "tests/measure/experiments/lib/baselines.h"
#include "tests/measure/experiments/lib/wideband.h"

namespace pelorus::experiments {
namespace {

using tensor::Method;
using tensor::Options;
using tensor::Triples;

// Arguments of the form name=value.
class Job {
 public:
  explicit Job(const std::vector<std::string>& arguments) {
    for (const std::string& argument : arguments) {
      const std::size_t equals = argument.find('=');
      values_[argument.substr(0, equals)] = argument.substr(equals + 1);
    }
  }

  [[nodiscard]] const std::string& Text(const std::string& name) const {
    if (!values_.contains(name)) throw std::invalid_argument(name + "= is missing; use ./run experiments");
    return values_.at(name);
  }
  [[nodiscard]] int Number(const std::string& name) const { return std::stoi(Text(name)); }
  [[nodiscard]] std::vector<std::string> List(const std::string& name) const {
    std::istringstream text(Text(name));
    std::vector<std::string> items;
    for (std::string item; std::getline(text, item, ',');) items.push_back(item);
    return items;
  }
  // A draw is the same whatever the method, the SNR and the number of draws.
  [[nodiscard]] std::uint64_t Seed(int draw) const {
    return static_cast<std::uint64_t>(Number("seed")) << 32 | draw;
  }

 private:
  std::map<std::string, std::string> values_;
};

struct Trial {
  std::string method;
  double snr_db = 0;
  double error = 0;
  double cpu_s = 0;
  std::vector<double> angles_deg = {};
};

void Print(const Trial& trial) {
  std::printf(R"({"method":"%s","snr_db":%g,"error":%.6e,"cpu_s":%.6f,"angles_deg":[)", trial.method.c_str(),
              trial.snr_db, trial.error, trial.cpu_s);
  for (std::size_t k = 0; k < trial.angles_deg.size(); ++k)
    std::printf(k > 0 ? ",%.4f" : "%.4f", trial.angles_deg[k]);
  std::puts("]}");
  std::fflush(stdout);
}

double CpuSeconds() { return static_cast<double>(std::clock()) / CLOCKS_PER_SEC; }

Method Refiner(const std::string& name) {
  if (name == "als") return Method::kAls;
  if (name == "nls") return Method::kNls;
  if (name == "qn") return Method::kQuasiNewton;
  throw std::invalid_argument("there is no method " + name);
}

void Bounds(const Job& job) {
  const int sensors = job.Number("sensors");
  std::printf("{\"coupled\":%d,\"single\":%d}\n", tensor::GenericMaxRank(sensors),
              tensor::GenericMaxRank(sensors, false));
}

Options ExactOptions(const Job& job, const std::string& method, int draw) {
  Options options{.rank = job.Number("rank"), .method = Method::kAlgebraic};
  if (method == "one_triple") {
    options.algebraic.triples = Triples::kOne;
  } else if (method == "all_triples") {
    options.algebraic = {.triples = Triples::kAll, .full_eigendecomposition = true};
  } else {
    options.method = Refiner(method);
    options.random_starts = 10;
    options.seed = ~job.Seed(draw);
    options.max_iterations = job.Number(method + "_iterations");
    options.tolerance = 1e-16;
  }
  return options;
}

// Experiment A.
void Exact(const Job& job) {
  const int rank = job.Number("rank");
  for (int draw = 0; draw < job.Number("draws"); ++draw) {
    tensor::Random random(job.Seed(draw));
    const auto problem =
        tensor::synthetic::RandomProblem({std::vector(3, job.Number("sensors")), rank, rank}, random);
    for (const std::string& method : job.List("methods")) {
      const double start_s = CpuSeconds();
      const Factors found = Decompose(problem.tensors, ExactOptions(job, method, draw)).factors;
      const double cpu_s = CpuSeconds() - start_s;
      Print({method, 0, tensor::FactorError(problem.truth, found), cpu_s});
    }
  }
}

// The methods of experiments B and C, on one draw at one SNR.
class Contest {
 public:
  // `ours` holds the rank and the framing of every method, and the rest of our own.
  Contest(const Job& job, Signals signals, const tensor::SeparationOptions& ours)
      : job_(job),
        signals_(std::move(signals)),
        ours_(ours),
        tensors_(tensor::CovarianceTensors(signals_, {ours.framing.frame_samples})) {}

  void Run(double snr_db, const Factors& truth, const Layout* layout) {
    for (const std::string& method : job_.List("methods")) {
      const double start_s = CpuSeconds();
      const Factors found = Solve(method, truth);
      const double cpu_s = CpuSeconds() - start_s;
      Print({method, snr_db, tensor::FactorError(truth, found), cpu_s,
             layout != nullptr ? AngleErrorsDeg(*layout, found) : std::vector<double>()});
    }
  }

 private:
  Factors Solve(const std::string& method, const Factors& truth) {
    const int rank = ours_.solver.rank;
    if (method == "sobium") return Sobium(tensors_, rank, job_.Number("nls_iterations"));
    if (method == "cpd_c") return CpdC(tensors_, rank, job_.Number("nls_iterations"));
    if (method == "mcca") return Mcca(signals_, rank);
    if (method == "gojd")
      return Gojd(signals_, rank, {ours_.framing.frame_samples}, job_.Number("als_iterations"));
    if (method == "ours" || method == "ours_free" || method == "ours_uncoupled") {
      tensor::SeparationOptions options = ours_;
      if (method != "ours") options.solver.shared_envelope = false;
      if (method == "ours_uncoupled") options.framing.reach = 0;
      return Separate(signals_, options).mixing;
    }
    if (method.starts_with("command")) return AsTheCommand(method);
    if (method == "als_neighbours") {
      tensor::SeparationOptions raw = ours_;
      raw.solver.shared_envelope = raw.whiten = raw.equalize_frames = false;
      raw.noise = tensor::Noise::kIgnore;
      return Separate(signals_, raw).mixing;
    }
    // A control: the error that is left is that of the cost's minimum, not of the search for it.
    if (method == "als_from_truth") return Refined("als", truth);
    // The paper's own: raw covariances, all pairs, all triples, and each refiner from there.
    if (algebraic_.empty()) {
      algebraic_ =
          Decompose(tensors_, {.rank = rank, .method = Method::kAlgebraic, .algebraic = {Triples::kAll}})
              .factors;
    }
    return method == "alg" ? algebraic_ : Refined(method, algebraic_);
  }

  // What `pelorus decompose` does, with its defaults.
  [[nodiscard]] Factors AsTheCommand(const std::string& method) const {
    tensor::SeparationOptions options{.solver = {.rank = ours_.solver.rank}, .framing = ours_.framing};
    if (method == "command") return Decompose(tensors_, options.solver).factors;
    if (method == "command_whiten_noisy") options.noise = tensor::Noise::kIgnore;
    return DecomposeCovariances(tensors_, options).factors;
  }

  [[nodiscard]] Factors Refined(const std::string& method, const Factors& start) const {
    const Options options{.rank = ours_.solver.rank,
                          .method = Refiner(method),
                          .max_iterations = job_.Number(method + "_iterations"),
                          .tolerance = 1e-7};
    return Refine(tensors_, start, options).factors;
  }

  const Job& job_;
  Signals signals_;
  tensor::SeparationOptions ours_;
  tensor::CoupledTensors tensors_;
  Factors algebraic_;
};

tensor::SeparationOptions OurOptions(const Job& job, int rank, int frame_samples) {
  return {.solver = {.rank = rank,
                     .algebraic = {Triples::kAll},
                     .max_iterations = job.Number("als_iterations"),
                     .tolerance = 1e-7},
          .framing = {frame_samples}};
}

// Experiment B: 39 frames at half overlap.
void Separation(const Job& job) {
  const int rank = job.Number("rank"), frame_samples = job.Number("frame");
  for (int draw = 0; draw < job.Number("draws"); ++draw) {
    for (const std::string& snr_db : job.List("snrs_db")) {
      tensor::Random random(job.Seed(draw));
      const auto mixtures = tensor::synthetic::RandomMixtures(std::vector(3, job.Number("sensors")), rank,
                                                              20 * frame_samples, std::stod(snr_db), random);
      Contest(job, mixtures.signals, OurOptions(job, rank, frame_samples))
          .Run(std::stod(snr_db), mixtures.truth, nullptr);
    }
  }
}

// Experiment C.
void Wideband(const Job& job) {
  constexpr int kFrameSnapshots = 25;
  const Layout layout = job.Text("array") == "ring" ? FiveSourcesOnARing() : ThreeSourcesOnAnL();
  tensor::SeparationOptions ours =
      OurOptions(job, static_cast<int>(layout.directions.size()), kFrameSnapshots);
  ours.framing.reach = 1;
  ours.solver.shared_envelope = true;
  for (int draw = 0; draw < job.Number("draws"); ++draw) {
    tensor::Random random(job.Seed(draw));
    const WidebandScene scene(layout, random);
    for (const std::string& snr_db : job.List("snrs_db")) {
      Contest(job, scene.At(std::stod(snr_db)), ours).Run(std::stod(snr_db), Steering(layout), &layout);
    }
  }
}

void Run(const Job& job) {
  const std::map<std::string, void (*)(const Job&)> kinds{
      {"bounds", Bounds}, {"exact", Exact}, {"separation", Separation}, {"wideband", Wideband}};
  if (!kinds.contains(job.Text("kind"))) throw std::invalid_argument("there is no kind " + job.Text("kind"));
  kinds.at(job.Text("kind"))(job);
}

}  // namespace
}  // namespace pelorus::experiments

int main(int argc, char** argv) {
  try {
    pelorus::experiments::Run(pelorus::experiments::Job({argv + 1, argv + argc}));
    return 0;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "pelorus_experiments: %s\n", error.what());
    return 1;
  }
}
