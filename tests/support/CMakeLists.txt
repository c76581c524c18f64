pelorus_add_library(pelorus_test_support)
set_source_files_properties(paths.cpp PROPERTIES COMPILE_DEFINITIONS
  "PELORUS_SOURCE_DIR=\"${PROJECT_SOURCE_DIR}\";PELORUS_BINARY_DIR=\"${PROJECT_BINARY_DIR}\"")
