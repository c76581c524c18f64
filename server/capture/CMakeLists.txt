pkg_check_modules(ALSA REQUIRED IMPORTED_TARGET alsa)

pelorus_add_library(pelorus_capture pelorus_settings)
target_link_libraries(pelorus_capture PRIVATE PkgConfig::ALSA Threads::Threads)
