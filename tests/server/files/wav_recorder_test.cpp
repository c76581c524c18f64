#include "server/files/wav_recorder.h"

#include <gtest/gtest.h>

#include <filesystem>

#include "proto/formats/wav_header.h"
#include "tests/support/scratch.h"

namespace pelorus {
namespace {

// The files are sparse. Those of 2 and 3 bytes a sample are opened by libsndfile.
TEST(GrowingWav, HoldsItsLengthOnEitherSideOfTheLimitsOfRiff) {
  const test::Scratch scratch;
  for (const int bytes : {2, 3, 4}) {
    const SampleFormat format{Encoding::kSigned, bytes};
    for (const std::uint64_t mebibytes : {1, 2047, 2049, 4097, 100'000}) {
      SCOPED_TRACE(testing::Message() << mebibytes << " MiB of " << ToString(format));
      const std::uint64_t frames = (mebibytes << 20) / format.BytesPerFrame(8);
      const std::uint64_t data_bytes = frames * format.BytesPerFrame(8);
      const std::string header = MakeGrowingWavHeader(format, 8, 48000, data_bytes);
      EXPECT_EQ(header.size(), MakeGrowingWavHeader(format, 8, 48000, 0).size());
      EXPECT_EQ(header.substr(0, 4), mebibytes < 2048 ? "RIFF" : "RF64");
      const std::string path = scratch.Write("take.wav", header);
      std::filesystem::resize_file(path, header.size() + data_bytes);
      const RecordingInfo info = OpenRecording(path)->info();
      EXPECT_EQ(info.frames, frames);
      EXPECT_TRUE(info.notes.empty());
    }
  }
}

TEST(WavRecorder, IsCompleteAfterEachWriteAndLeavesOtherFilesAlone) {
  const test::Scratch scratch;
  const std::string taken = scratch.Write("take.WAV", "precious");
  std::filesystem::create_symlink(scratch.Path("nowhere"), scratch.Path("take-2.WAV"));
  RecordingInfo info;
  info.format = {Encoding::kSigned, 4};
  info.channels = 2;
  info.sample_rate_hz = 16000;
  WavRecorder recorder(taken, info);
  std::string written;
  for (const std::string block : {"leftrite", "LEFTRITEleftrite"}) {
    recorder.Write(block);
    written += block;
    const std::unique_ptr<Recording> recording = OpenRecording(scratch.Path("take-3.WAV"));
    EXPECT_EQ(recording->Read(), written);
    EXPECT_TRUE(recording->info().notes.empty());
  }
  EXPECT_EQ(std::filesystem::file_size(taken), 8);
  EXPECT_FALSE(std::filesystem::exists(scratch.Path("nowhere")));
}

}  // namespace
}  // namespace pelorus
