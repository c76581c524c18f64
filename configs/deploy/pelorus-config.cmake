# find_package(pelorus) gives the targets pelorus::doa and pelorus::tensor. Only the second needs Eigen.
find_package(Eigen3 3.4 QUIET NO_MODULE)
include(${CMAKE_CURRENT_LIST_DIR}/pelorus-targets.cmake)
