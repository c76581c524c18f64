pkg_check_modules(LIBCONFIG REQUIRED IMPORTED_TARGET libconfig)
pkg_check_modules(TINYXML2 REQUIRED IMPORTED_TARGET tinyxml2)

pelorus_add_library(pelorus_proto nlohmann_json::nlohmann_json)
target_link_libraries(pelorus_proto PRIVATE pelorus_doa PkgConfig::LIBCONFIG PkgConfig::TINYXML2)

# Each file of configs/arrays becomes one {name, text} entry of a table in presets.cpp.
file(GLOB presets CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/configs/arrays/*.json)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${presets})
set(entries "")
foreach(preset IN LISTS presets)
  get_filename_component(name ${preset} NAME_WLE)
  file(READ ${preset} text)
  string(APPEND entries "{\"${name}\", R\"json(${text})json\"},\n")
endforeach()
file(CONFIGURE OUTPUT generated/preset_files.inc CONTENT "@entries@" @ONLY)
target_include_directories(pelorus_proto PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)

# GCC vectorises the conversion loops only at this level.
set_source_files_properties(formats/samples.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
