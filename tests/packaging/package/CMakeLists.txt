pelorus_add_program_tests(Package)
set_property(TEST Package.libraries APPEND PROPERTY ENVIRONMENT
  CXX=${CMAKE_CXX_COMPILER} CXXFLAGS=$<$<BOOL:${PELORUS_SANITIZE}>:-fsanitize=${PELORUS_SANITIZE}>)
