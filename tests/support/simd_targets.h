// Runs a suite once on each instruction set that is both compiled in and present:
//
//   using Kernels = test::SimdTest;
//   PELORUS_ON_EVERY_TARGET(Kernels);
//   TEST_P(Kernels, ...)
#pragma once

#include <gtest/gtest.h>
#include <hwy/targets.h>

#include <cstdint>

namespace pelorus::test {

class SimdTest : public testing::TestWithParam<std::int64_t> {
 protected:
  SimdTest() { hwy::SetSupportedTargetsForTest(GetParam()); }
  ~SimdTest() override { hwy::SetSupportedTargetsForTest(0); }
};

}  // namespace pelorus::test

#define PELORUS_ON_EVERY_TARGET(suite)                                                      \
  INSTANTIATE_TEST_SUITE_P(, suite, testing::ValuesIn(hwy::SupportedAndGeneratedTargets()), \
                           [](const auto& target) { return hwy::TargetName(target.param); })
