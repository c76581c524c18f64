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

# The tests of the program and of the libraries see only what is installed.
set(installed ${PROJECT_BINARY_DIR}/installed)
add_test(NAME package.clear COMMAND ${CMAKE_COMMAND} -E rm -rf ${installed})
add_test(NAME package.install COMMAND ${CMAKE_COMMAND} --install ${PROJECT_BINARY_DIR} --prefix ${installed})
set_tests_properties(package.clear package.install PROPERTIES FIXTURES_SETUP installed)
set_tests_properties(package.install PROPERTIES DEPENDS package.clear)

# Runs each test_NAME.py of this folder against the installed program, as the test SUITE.NAME.
# PYTHON names another interpreter, and FIXTURE the test that makes it.
function(pelorus_add_program_tests suite)
  cmake_parse_arguments(arg "" "PYTHON;FIXTURE" "" PYTHON ${Python_EXECUTABLE} ${ARGN})
  file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
  foreach(script IN LISTS scripts)
    get_filename_component(name ${script} NAME_WE)
    string(REPLACE test_ ${suite}. name ${name})
    add_test(NAME ${name} COMMAND ${arg_PYTHON} -B -m pytest -q -p no:cacheprovider ${script})
    set_tests_properties(${name} PROPERTIES TIMEOUT 900 FIXTURES_REQUIRED "installed;${arg_FIXTURE}"
      ENVIRONMENT "TEST_PROGRAM=${installed}/${CMAKE_INSTALL_BINDIR}/pelorus;TEST_BUILD=${PROJECT_BINARY_DIR}")
  endforeach()
endfunction()

pelorus_add_subfolders()
