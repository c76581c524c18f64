// pelorus._native: the libraries, for proto/python/pelorus/_local.py. Records cross as JSON and samples as
// plain buffers, so nothing here depends on the version of numpy. _native.pyi describes each call.
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <algorithm>
#include <map>
#include <mutex>

#include "core/doa/input_error.h"
#include "pelorus/doa.h"
#include "proto/formats/samples.h"
#include "proto/text.h"
#include "server/library/decomposition.h"
#include "server/library/source_index.h"
#include "server/library/stream_setup.h"
#include "server/settings/option_values.h"

namespace pelorus {
namespace {

namespace py = pybind11;
using Lines = std::vector<std::string>;
using Unlocked = py::call_guard<py::gil_scoped_release>;

std::string_view BytesOf(const py::buffer_info& buffer) {
  return {static_cast<const char*>(buffer.ptr), static_cast<std::size_t>(buffer.size * buffer.itemsize)};
}

// Whole sample frames as floats, in place if they are that already.
class Floats {
 public:
  Floats(const std::string& format, int channels)
      : format_(ParseSampleFormat(format, "format", "bad_samples")), decoder_(format_, channels) {}

  std::span<const float> Of(std::string_view bytes) {
    if (format_.encoding != Encoding::kFloat ||
        reinterpret_cast<std::uintptr_t>(bytes.data()) % alignof(float) != 0)
      return decoder_.Decode(bytes);
    return {reinterpret_cast<const float*>(bytes.data()), bytes.size() / sizeof(float)};
  }

 private:
  SampleFormat format_;  // Of floats, only f32le and cf32le are given.
  SampleDecoder decoder_;
};

void AddBackground(doa::Options& options, const py::buffer& piece, const std::string& format) {
  Floats floats(format, options.channels);
  const py::buffer_info buffer = piece.request();
  const std::span<const float> samples = floats.Of(BytesOf(buffer));
  options.background.insert(options.background.end(), samples.begin(), samples.end());
}

Lines LinesOf(std::vector<doa::Record> records) {
  Lines lines;
  for (doa::Record& record : records) lines.push_back(std::move(record.json));
  return lines;
}

// With the GIL released, several threads can be in one estimator's calls, so they take turns.
class SharedEstimator {
 public:
  SharedEstimator(const std::string& array, double sample_rate_hz, const doa::Options& options)
      : estimator_(array, sample_rate_hz, options) {}

  [[nodiscard]] const doa::Estimator& estimator() const { return estimator_; }

  Lines Push(const py::buffer& piece, const std::string& format) {
    const py::buffer_info buffer = piece.request();
    const py::gil_scoped_release unlocked;
    const std::lock_guard lock(mutex_);
    return LinesOf(estimator_.Push(Floats(format, estimator_.channels()).Of(BytesOf(buffer))));
  }

  Lines Finish() {
    const std::lock_guard lock(mutex_);
    return LinesOf(estimator_.Finish());
  }

  std::string Summary() {
    const std::lock_guard lock(mutex_);
    return estimator_.Summary().json;
  }

 private:
  std::mutex mutex_;
  doa::Estimator estimator_;
};

py::tuple Separate(const std::string& array, double sample_rate_hz, const doa::Options& options, bool live,
                   const py::function& pieces, const std::string& format) {
  std::map<std::uint64_t, std::vector<float>> sounds;
  std::string index_json;
  Lines notes;
  {
    const py::gil_scoped_release unlocked;
    const StreamSetup setup = SetUpStream(array, sample_rate_hz, options);
    Floats floats(format, options.channels);
    const ReadSamples read = [&](const ConsumeSamples& consume) {
      const py::gil_scoped_acquire locked;
      for (const py::handle piece : pieces()) {
        const py::buffer_info buffer = piece.cast<py::buffer>().request();
        const py::gil_scoped_release unlocked_again;
        if (!consume(floats.Of(BytesOf(buffer)))) break;
      }
    };
    SourceIndex index(setup.plan);
    const WriteSound write = [&](std::uint64_t id, std::int64_t position, std::span<const float> samples) {
      std::vector<float>& sound = sounds[id];
      sound.resize(position * (options.iq ? 2 : 1));
      sound.insert(sound.end(), samples.begin(), samples.end());
      index.Hear(id, position, samples);
    };
    index_json = index.Json(SeparateInput(setup.plan, live, read, write), [](std::uint64_t) { return ""; });
    notes = setup.notes;
  }
  py::dict signals;
  while (!sounds.empty()) {
    const auto sound = sounds.extract(sounds.begin());
    signals[py::int_(sound.key())] = py::bytes(reinterpret_cast<const char*>(sound.mapped().data()),
                                               sound.mapped().size() * sizeof(float));
  }
  return py::make_tuple(index_json, signals, notes);
}

// Each option is taken as the flag of `pelorus decompose` with that name would be.
cli::Arguments DecomposeArguments(const std::map<std::string, std::string>& options) {
  std::vector<cli::Option> known = DecompositionOptions();
  known.push_back({"rank", "R", ""});
  std::vector<std::string> flags;
  for (const cli::Option& option : known) flags.push_back("--" + option.name);
  cli::Arguments arguments = {{"input", {"tensors"}}};
  for (const auto& [name, text] : options) {
    const std::string flag = "--" + name;
    const auto option = std::ranges::find(known, name, &cli::Option::name);
    if (option == known.end()) {
      throw InputError("bad_setting", "Unknown option " + Quote(flag) + "." +
                                          DidYouMean(flag, {flags.begin(), flags.end()}));
    }
    const bool is_switch = option->value_name.empty();
    if (is_switch && text != "True" && text != "False") cli::RefuseValue(flag, text, "True or False");
    if (!is_switch || text == "True") arguments[name] = {text};
  }
  return arguments;
}

py::tuple Decompose(const std::string& npy, const std::map<std::string, std::string>& options) {
  std::string factors;
  Lines warnings;
  {
    const py::gil_scoped_release unlocked;
    const DecomposeResult result =
        RunDecomposition(DecomposeArguments(options), [&](const std::string&) { return npy; });
    factors = EncodeMatrices({result.found.factors.size()}, result.found.factors, result.input.real);
    warnings = result.warnings;
  }
  return py::make_tuple(py::bytes(factors), warnings);
}

void Raise(const std::string& code, const std::string& message) {
  const py::object kind = py::module_::import("pelorus._errors").attr("InputError");
  // A path in it may be any bytes.
  PyErr_SetObject(kind.ptr(), kind(code, py::bytes(message).attr("decode")("utf-8", "replace")).ptr());
}

void Translate(std::exception_ptr thrown) {  // NOLINT(performance-unnecessary-value-param): pybind11's type.
  try {
    if (thrown) std::rethrow_exception(thrown);
  } catch (const InputError& error) {
    Raise(error.code(), error.what());
  } catch (const doa::Error& error) {
    Raise(error.code(), error.what());
  }
}

}  // namespace
}  // namespace pelorus

PYBIND11_MODULE(_native, module) {
  using namespace pelorus;
  py::register_local_exception_translator(Translate);
  py::class_<doa::Options>(module, "Options", py::module_local())
      .def(py::init([](int channels, bool iq, std::string settings, bool steering, bool map, bool summary) {
        return doa::Options{channels, iq, std::move(settings), steering, map, summary};
      }))
      .def("add_background", AddBackground);
  py::class_<SharedEstimator>(module, "Estimator", py::module_local())
      .def(py::init<const std::string&, double, const doa::Options&>())
      .def("channels", [](const SharedEstimator& self) { return self.estimator().channels(); })
      .def("settings", [](const SharedEstimator& self) { return self.estimator().SettingsJson(); })
      .def("notes", [](const SharedEstimator& self) { return self.estimator().notes(); })
      .def("push", &SharedEstimator::Push)
      .def("finish", &SharedEstimator::Finish, Unlocked())
      .def("summary", &SharedEstimator::Summary, Unlocked());
  module.def("separate", Separate);
  module.def("decompose", Decompose);
}
