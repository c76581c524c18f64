# What the releases took and gave, which every later commit must still take and give. Add to these files, but
# change one only to correct a wrong result.
pelorus_add_program_tests(Released)

file(GLOB examples CONFIGURE_DEPENDS library/*.cpp)
foreach(example IN LISTS examples)
  get_filename_component(name ${example} NAME_WE)
  add_executable(released_${name} ${example})
  target_compile_options(released_${name} PRIVATE -O0)
  target_link_libraries(released_${name} PRIVATE pelorus::tensor)
  set_target_properties(released_${name} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests)
  add_test(NAME Released.library_${name} COMMAND released_${name})
endforeach()
