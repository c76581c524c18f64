#include <gtest/gtest.h>

#include <cerrno>
#include <cstddef>
#include <vector>

#include "dsp/scene.h"
#include "server/pipeline/pipeline.h"

// Counting at the level of malloc also sees Eigen and FFTW, which do not use operator new.
namespace {
thread_local int allocations = 0;
}

#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
extern "C" int __sanitizer_install_malloc_and_free_hooks(void (*)(const volatile void*, std::size_t),
                                                         void (*)(const volatile void*));
const int kHooked = __sanitizer_install_malloc_and_free_hooks(
    [](const volatile void*, std::size_t) { ++allocations; }, [](const volatile void*) {});
#else
extern "C" {
void* __libc_malloc(std::size_t bytes);
void* __libc_calloc(std::size_t count, std::size_t bytes);
void* __libc_realloc(void* old, std::size_t bytes);
void* __libc_memalign(std::size_t alignment, std::size_t bytes);

void* malloc(std::size_t bytes) noexcept { return ++allocations, __libc_malloc(bytes); }
void* calloc(std::size_t count, std::size_t bytes) noexcept {
  return ++allocations, __libc_calloc(count, bytes);
}
void* realloc(void* old, std::size_t bytes) noexcept { return ++allocations, __libc_realloc(old, bytes); }
void* memalign(std::size_t alignment, std::size_t bytes) noexcept {
  return ++allocations, __libc_memalign(alignment, bytes);
}
void* aligned_alloc(std::size_t alignment, std::size_t bytes) noexcept { return memalign(alignment, bytes); }
int posix_memalign(void** block, std::size_t alignment, std::size_t bytes) noexcept {
  *block = memalign(alignment, bytes);
  return *block == nullptr ? ENOMEM : 0;
}
}
#endif

namespace pelorus {
namespace {

std::vector<Vec3> Ring(int sensors, double radius_m) {
  std::vector<Vec3> ring;
  for (int i = 0; i < sensors; ++i) ring.push_back(radius_m * DirectionFromAngles(360.0 * i / sensors, 0));
  return ring;
}

// Once the sources have been found, only the rare solve that starts a band afresh allocates: the algebraic
// algorithm is the double-precision library's. Ingest never does, and nor does a solve in silence.
void ExpectNoSteadyAllocation(const SceneConfig& config, int settling_solves, int steady_solves,
                              bool map = false) {
  Scene scene(config);
  const int at_first = allocations;
  Pipeline pipeline(MakePlan(scene.Stream()), Pace::kLive);
  pipeline.SetMapWanted(map);
  ASSERT_GT(allocations, at_first) << "the counter is not connected";
  constexpr int kSolvesBetweenRestarts = 10;
  constexpr int kBandAllocations = 1400;  // About what the algebraic algorithm makes at rank 4.
  int last_allocating = -kSolvesBetweenRestarts;
  int with_every_source = 0;
  for (int solve = 0; solve < settling_solves + steady_solves; ++solve) {
    const std::vector<float> samples = scene.Render(pipeline.plan().interval_s);
    const int before = allocations;
    const std::size_t taken = pipeline.Push(samples);
    const int after_push = allocations;
    const Record* record = pipeline.Solve();
    const int after_solve = allocations;
    ASSERT_EQ(taken, samples.size());
    ASSERT_NE(record, nullptr);
    EXPECT_EQ(after_push, before) << "in the push before solve " << solve;
    if (solve < settling_solves) continue;
    with_every_source += record->sources.size() == config.sources.size() ? 1 : 0;
    if (after_solve == after_push) continue;
    SCOPED_TRACE(testing::Message() << "solve " << solve << " allocates");
    EXPECT_FALSE(config.sources.empty());
    EXPECT_GE(solve - last_allocating, kSolvesBetweenRestarts);
    // Fewer would be something other than a restart, and more would be several bands.
    EXPECT_GE(after_solve - after_push, kBandAllocations / 2);
    EXPECT_LE(after_solve - after_push, kBandAllocations * 3 / 2);
    last_allocating = solve;
  }
  EXPECT_GE(with_every_source, steady_solves * 9 / 10);
}

TEST(SteadyPath, DoesNotAllocateForTalkers) {
  for (const int sensors : {4, 8}) {
    SCOPED_TRACE(sensors);
    ExpectNoSteadyAllocation({.sensors = Ring(sensors, 0.04),
                              .sources = {{.azimuth_deg = 40}, {.azimuth_deg = 150, .azimuth_deg_per_s = 5}}},
                             30, 100);
  }
}

TEST(SteadyPath, DoesNotAllocateOnALargeArray) {
  ExpectNoSteadyAllocation({.sensors = Ring(24, 0.15), .sources = {{.azimuth_deg = 40, .distance_m = 0.8}}},
                           10, 20);
}

TEST(SteadyPath, DoesNotAllocateForAMap) {
  ExpectNoSteadyAllocation({.sensors = Ring(4, 0.04), .sources = {{.azimuth_deg = 40}}}, 30, 30, true);
}

TEST(SteadyPath, DoesNotAllocateForRadio) {
  ExpectNoSteadyAllocation({.sensors = Ring(5, 0.25),
                            .sources = {{.azimuth_deg = 70, .signal = Signal::kNoise},
                                        {.azimuth_deg = 200, .signal = Signal::kBursts}},
                            .sample_rate_hz = 250e3,
                            .iq = true,
                            .center_frequency_hz = 433.92e6},
                           10, 20);
}

TEST(SteadyPath, DoesNotAllocateInSilence) { ExpectNoSteadyAllocation({.sensors = Ring(4, 0.04)}, 10, 30); }

}  // namespace
}  // namespace pelorus
