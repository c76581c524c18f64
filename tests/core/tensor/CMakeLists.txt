add_subdirectory(synthetic)
pelorus_add_tests(tensor_tests pelorus_tensor_synthetic Threads::Threads)

add_test(NAME decompose.command
  COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/test_decompose.py ${PROJECT_BINARY_DIR}/pelorus)
set_tests_properties(decompose.command PROPERTIES TIMEOUT 600)
