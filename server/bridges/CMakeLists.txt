pkg_check_modules(NATS REQUIRED IMPORTED_TARGET libnats)
pkg_check_modules(SAMPLERATE REQUIRED IMPORTED_TARGET samplerate)

pelorus_add_library(pelorus_bridges pelorus_net)
target_link_libraries(pelorus_bridges PRIVATE
  pelorus_capture pelorus_proto PkgConfig::NATS PkgConfig::SAMPLERATE Threads::Threads)
