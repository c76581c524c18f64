#include "server/cli/analyze_report_path.h"

#include <unistd.h>

#include <filesystem>
#include <system_error>

#include "proto/text.h"
#include "server/files/small_file.h"

namespace pelorus::cli {
namespace {

namespace fs = std::filesystem;

bool IsPageOrEmpty(const std::string& path) {
  const std::string name = Lowercase(path);
  if (name.ends_with(".html") || name.ends_with(".htm")) return true;
  const std::string opening = Lowercase(InputFile(path, "bad_usage").ReadAt(0, 14));
  return opening.empty() || opening == "<!doctype html";
}

}  // namespace

std::string CheckedReportPath(const std::string& given, const std::vector<std::string>& inputs) {
  const auto refuse = [&](const std::string& reason) {
    throw InputError("bad_usage",
                     "--report " + Quote(given) + " " + reason + ". Name a file such as report.html.");
  };
  if (given.empty() || given.starts_with('-')) refuse("is no file's name");
  std::error_code error;
  if (fs::exists(given, error)) {
    if (!fs::is_regular_file(given, error))
      refuse(fs::is_directory(given, error) ? "is a folder" : "is no plain file");
    for (const std::string& input : inputs) {
      if (fs::equivalent(given, input == "-" ? "/dev/stdin" : input, error)) refuse("is the input");
    }
    if (fs::equivalent(given, "/dev/stdout", error)) refuse("is standard output too");
    if (!IsPageOrEmpty(given)) refuse("would replace a file that is no page");
  }
  const fs::path resolved = fs::weakly_canonical(given, error);
  const std::string path = error ? given : resolved.string(),
                    trial = path + ".trial" + std::to_string(getpid());
  try {
    ReplaceFile(trial, "");
  } catch (const std::system_error& failure) {
    throw InputError("bad_usage",
                     "--report " + Quote(given) + " cannot be written: " + failure.code().message() + ".");
  }
  fs::remove(trial, error);
  return path;
}

}  // namespace pelorus::cli
