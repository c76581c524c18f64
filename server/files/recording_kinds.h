// The readers behind OpenRecording. Private to this folder.
#pragma once

#include <memory>
#include <string>

#include "server/files/input_file.h"
#include "server/files/recording.h"

namespace pelorus {

// `file` needs a size. Null if libsndfile does not know the kind; throws InputError if it does, but cannot
// read the file.
std::unique_ptr<Recording> OpenSoundFile(const std::shared_ptr<InputFile>& file);

// The .sigmf-meta or .sigmf-collection that `path` stands for, or empty. The sample rate of a SigMF
// recording is 0 where its metadata has none.
std::string FindSigmfMetadata(const std::string& path);
std::unique_ptr<Recording> OpenSigmf(const std::string& metadata_path);
std::unique_ptr<Recording> OpenSigmfArchive(const std::shared_ptr<InputFile>& file);

}  // namespace pelorus
