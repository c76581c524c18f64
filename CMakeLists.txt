cmake_minimum_required(VERSION 3.21)
project(pelorus VERSION 0.2.0 DESCRIPTION "Real-time direction-of-arrival service" LANGUAGES CXX)

option(PELORUS_PROGRAM "Build the program. The libraries alone need fewer packages" ON)
option(PELORUS_TESTS "Build the tests, experiments and benchmarks" ${PELORUS_PROGRAM})
option(PELORUS_PYTHON_MODULE "Offer the target pelorus_python, which setup.py builds" OFF)
option(PELORUS_WERROR "Treat compiler warnings as errors" OFF)
set(PELORUS_SANITIZE "" CACHE STRING "Sanitizers, as for -fsanitize: address,undefined or thread")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_FLAGS_RELEASE "-O2 -DNDEBUG")
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
# The same objects go into the program, the shared library and the Python module.
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE})  # Checkouts share objects.
endif()

add_compile_options(-fno-semantic-interposition -Wall -Wextra -Wshadow $<$<BOOL:${PELORUS_WERROR}>:-Werror>)
if(PELORUS_SANITIZE)
  add_compile_options(-fsanitize=${PELORUS_SANITIZE} -fno-sanitize-recover=all -O1 -g1 -UNDEBUG)
  add_link_options(-fsanitize=${PELORUS_SANITIZE})
endif()

include(GNUInstallDirs)
find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(nlohmann_json 3.11 REQUIRED)
if(PELORUS_TESTS)
  # Debian's Python packages belong to /usr/bin/python3, whatever else is first on the PATH.
  find_program(Python_EXECUTABLE python3 HINTS /usr/bin REQUIRED)
endif()

# Every .cpp of the calling folder, and of each folder below it that has no CMakeLists.txt of its own.
function(pelorus_list_sources variable)
  file(GLOB sources CONFIGURE_DEPENDS *.cpp */*.cpp)
  file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
  foreach(list IN LISTS lists)
    get_filename_component(folder ${list} DIRECTORY)
    file(GLOB others ${folder}/*.cpp)
    list(REMOVE_ITEM sources ${others})
  endforeach()
  set(${variable} ${sources} PARENT_SCOPE)
endfunction()

# pelorus_add_library(NAME LIBRARY...): those sources, as a static library whose headers are included by
# their path from the project's root.
function(pelorus_add_library name)
  pelorus_list_sources(sources)
  add_library(${name} STATIC ${sources})
  target_include_directories(${name} PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}>)
  target_link_libraries(${name} PUBLIC ${ARGN})
endfunction()

# Adds each folder below the calling one that has a CMakeLists.txt.
function(pelorus_add_subfolders)
  file(GLOB lists CONFIGURE_DEPENDS */CMakeLists.txt)
  foreach(list IN LISTS lists)
    get_filename_component(folder ${list} DIRECTORY)
    add_subdirectory(${folder})
  endforeach()
endfunction()

add_subdirectory(core)
add_subdirectory(dsp)
add_subdirectory(proto)
add_subdirectory(server)
if(PELORUS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
include(configs/deploy/package.cmake)
