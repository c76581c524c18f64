find_package(benchmark REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(pelorus_bench ${sources})
target_link_libraries(pelorus_bench PRIVATE pelorus_net pelorus_test_support benchmark::benchmark)
add_library(pelorus_one_target MODULE preload/one_target.cpp)
target_link_libraries(pelorus_one_target PRIVATE PkgConfig::HIGHWAY)
add_dependencies(pelorus_bench pelorus_one_target)
target_compile_definitions(pelorus_bench PRIVATE PELORUS_BENCH_PRELOAD="$<TARGET_FILE:pelorus_one_target>")
# The time goes into the libraries and the program under test.
target_compile_options(pelorus_bench PRIVATE -O0)

# These check that the benchmarks run, not what they measure.
add_test(NAME bench.stages COMMAND pelorus_bench stages --benchmark_min_time=0 --benchmark_filter=mics4)
add_test(NAME bench.table COMMAND pelorus_bench start)
# AddressSanitizer wants to be the first library loaded.
set_tests_properties(bench.table PROPERTIES ENVIRONMENT ASAN_OPTIONS=verify_asan_link_order=0)
