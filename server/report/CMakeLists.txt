pelorus_add_library(pelorus_report pelorus_dsp pelorus_doa pelorus_proto)

# page.css becomes a string in page.cpp.
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS page.css)
file(READ page.css style)
file(CONFIGURE OUTPUT page_css.inc CONTENT "R\"css(@style@)css\"\n" @ONLY)
target_include_directories(pelorus_report PRIVATE ${CMAKE_CURRENT_BINARY_DIR})
