cmake_minimum_required(VERSION 3.21)
project(consumer LANGUAGES CXX)

find_package(pelorus 0.1 REQUIRED)

add_executable(directions directions.cpp)
target_link_libraries(directions PRIVATE pelorus::doa)

if(TARGET Eigen3::Eigen)
  add_executable(tensor tensor.cpp)
  target_link_libraries(tensor PRIVATE pelorus::tensor)
endif()
