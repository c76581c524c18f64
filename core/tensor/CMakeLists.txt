pelorus_add_library(pelorus_tensor Eigen3::Eigen)
add_library(pelorus::tensor ALIAS pelorus_tensor)
target_include_directories(pelorus_tensor PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_features(pelorus_tensor PUBLIC cxx_std_20)
# OpenBLAS is loaded on first need (see lapack.h), so it is not linked.
target_link_libraries(pelorus_tensor PRIVATE ${CMAKE_DL_LIBS})
set_target_properties(pelorus_tensor PROPERTIES EXPORT_NAME tensor)

install(TARGETS pelorus_tensor EXPORT pelorus-targets ARCHIVE COMPONENT development)
install(DIRECTORY include/ TYPE INCLUDE COMPONENT development)
