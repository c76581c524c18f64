# Each NAME_fuzzer.cpp is a libFuzzer target. `./run fuzz` builds them with the `fuzz` preset.
file(GLOB fuzzers CONFIGURE_DEPENDS *_fuzzer.cpp)
if(NOT PELORUS_SANITIZE MATCHES fuzzer)
  # Never built: it gives editors and clang-tidy the files' flags.
  add_library(fuzzers OBJECT EXCLUDE_FROM_ALL ${fuzzers})
  target_link_libraries(fuzzers PRIVATE pelorus_proto)
  return()
endif()

# A header goes on to MakePlan. The rest of core/doa is slow to compile, and sees only what that has passed.
file(GLOB plan CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/core/doa/plan*.cpp)
add_library(fuzz_plan STATIC EXCLUDE_FROM_ALL ${plan} ${PROJECT_SOURCE_DIR}/core/doa/array/geometry.cpp)
target_link_libraries(fuzz_plan PUBLIC pelorus_proto PRIVATE Eigen3::Eigen)

add_custom_target(fuzzers)
foreach(source IN LISTS fuzzers)
  get_filename_component(name ${source} NAME_WE)
  add_executable(${name} ${source})
  target_link_libraries(${name} PRIVATE pelorus_proto)
  target_link_options(${name} PRIVATE -fsanitize=fuzzer)
  add_dependencies(fuzzers ${name})
endforeach()
target_link_libraries(header_fuzzer PRIVATE fuzz_plan)
