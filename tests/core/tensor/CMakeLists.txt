add_subdirectory(synthetic)
pelorus_add_tests(tensor_tests pelorus_tensor_synthetic Threads::Threads)

add_test(NAME decompose.command
  COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/test_decompose.py ${PROJECT_BINARY_DIR}/pelorus)
set_tests_properties(decompose.command PROPERTIES TIMEOUT 600)

# An empty file of that name hides OpenBLAS, so that the large problems take Eigen's path too.
file(WRITE ${CMAKE_CURRENT_BINARY_DIR}/no_openblas/libopenblas.so.0 "")
add_test(NAME tensor.without_openblas COMMAND tensor_tests --gtest_filter=Detection.*:Algebraic.IsExactWithMore*)
set_tests_properties(tensor.without_openblas PROPERTIES
  ENVIRONMENT LD_LIBRARY_PATH=${CMAKE_CURRENT_BINARY_DIR}/no_openblas TIMEOUT 600)
