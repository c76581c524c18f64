find_package(CLI11 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp)
add_executable(pelorus ${sources})
target_link_libraries(pelorus PRIVATE
  pelorus_library pelorus_dsp pelorus_files pelorus_net pelorus_pipeline pelorus_settings CLI11::CLI11 Threads::Threads
  pelorus_bridges pelorus_capture pelorus_report pelorus_tensor)
# Parsing a command line needs no speed, and CLI11 compiles three times faster this way.
set_source_files_properties(main.cpp PROPERTIES
  COMPILE_OPTIONS -O0 COMPILE_DEFINITIONS PELORUS_VERSION="${PROJECT_VERSION}")

add_dependencies(pelorus pelorus_shared)  # So that whoever has built the program can install everything.
install(TARGETS pelorus RUNTIME COMPONENT runtime)
