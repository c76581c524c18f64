find_package(GTest REQUIRED)
include(GoogleTest)

# pelorus_add_tests(NAME LIBRARY...): the calling folder's sources, as one GoogleTest program.
# Tests compile unoptimised, which halves their build time; the code under test stays optimised.
function(pelorus_add_tests name)
  pelorus_list_sources(sources)
  add_executable(${name} ${sources})
  target_compile_options(${name} PRIVATE -O0)
  target_link_libraries(${name} PRIVATE pelorus_test_support ${ARGN} GTest::gmock GTest::gtest_main)
  set_target_properties(${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 PROPERTIES TIMEOUT 600)
endfunction()

pelorus_add_subfolders()
