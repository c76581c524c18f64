pkg_check_modules(SNDFILE REQUIRED IMPORTED_TARGET sndfile)

pelorus_add_library(pelorus_files pelorus_proto)
target_link_libraries(pelorus_files PRIVATE PkgConfig::SNDFILE)
