#include "server/cli/spool.h"

#include <unistd.h>

#include <algorithm>
#include <system_error>

#include "server/files/input_file.h"

namespace pelorus::cli {

Spool::Spool(Input& input, const Arguments& arguments, const StreamDefaults& settings,
             const std::string& folder)
    : input_(input), arguments_(arguments), settings_(settings), folder_(folder) {
  if (!input.info().piped && std::ranges::count(arguments.at("file"), "-") == 0) return;
  std::string path = folder + "/.samples-XXXXXX";
  const int descriptor = mkstemp(path.data());
  Check(descriptor >= 0);
  unlink(path.c_str());
  file_.reset(fdopen(descriptor, "w+"));
  Check(file_ != nullptr);
}

void Spool::Keep(std::span<const float> samples) {
  if (file_) Check(std::fwrite(samples.data(), sizeof(float), samples.size(), file_.get()) == samples.size());
}

void Spool::ReadAgain(const ConsumeSamples& consume) {
  if (!file_) {
    input_.Reopen(arguments_, settings_);
    return input_.ReadSamples(false, consume);
  }
  Check(std::fseek(file_.get(), 0, SEEK_SET) == 0);
  std::vector<float> block(1024 * input_.config().floats_per_frame());
  while (const std::size_t count = std::fread(block.data(), sizeof(float), block.size(), file_.get())) {
    if (!consume(std::span(block).first(count))) break;
  }
  Check(std::ferror(file_.get()) == 0);
}

void Spool::Check(bool worked) const {
  if (worked) return;
  throw std::system_error(errno, std::generic_category(),
                          "Cannot keep the piped samples in " + ShowPath(folder_));
}

}  // namespace pelorus::cli
