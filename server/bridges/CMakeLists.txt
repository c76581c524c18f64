find_package(spdlog REQUIRED)
pkg_check_modules(NATS REQUIRED IMPORTED_TARGET libnats)

pelorus_add_library(pelorus_bridges pelorus_net)
target_link_libraries(pelorus_bridges PRIVATE pelorus_proto spdlog::spdlog PkgConfig::NATS Threads::Threads)
