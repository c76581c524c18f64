pelorus_add_library(pelorus_library pelorus_pipeline pelorus_positions pelorus_settings pelorus_tensor)
target_include_directories(pelorus_library PUBLIC include)

# It shows nothing but pelorus/doa.h, so a user needs none of our dependencies' headers, nor our compiler flags.
add_library(pelorus_shared SHARED $<FILTER:$<TARGET_OBJECTS:pelorus_library>,INCLUDE,/estimator\\.cpp>)
add_library(pelorus::doa ALIAS pelorus_shared)
target_link_libraries(pelorus_shared PRIVATE pelorus_library)
target_link_options(pelorus_shared PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
target_include_directories(pelorus_shared INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(pelorus_shared INTERFACE cxx_std_20)
# The structs may grow from one minor version to the next.
set_target_properties(pelorus_shared PROPERTIES OUTPUT_NAME pelorus-doa EXPORT_NAME doa LINKER_LANGUAGE CXX
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

install(TARGETS pelorus_shared EXPORT pelorus-targets LIBRARY COMPONENT development)
install(DIRECTORY include/ TYPE INCLUDE COMPONENT development)
