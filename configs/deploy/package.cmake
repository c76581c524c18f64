# What is installed beside the program and the libraries, and the Debian packages that `./run package` makes.
include(CMakePackageConfigHelpers)
set(deploy ${CMAKE_CURRENT_LIST_DIR})
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/pelorus)
write_basic_package_version_file(pelorus-config-version.cmake COMPATIBILITY SameMajorVersion)
install(EXPORT pelorus-targets NAMESPACE pelorus:: DESTINATION ${package_dir} COMPONENT development)
install(FILES ${deploy}/pelorus-config.cmake ${CMAKE_CURRENT_BINARY_DIR}/pelorus-config-version.cmake
  DESTINATION ${package_dir} COMPONENT development)
# Each package has a copy in a folder of its own, since two packages may not own one file.
install(FILES NOTICE DESTINATION ${CMAKE_INSTALL_DATAROOTDIR}/doc/libpelorus-dev COMPONENT development)
# The wheel's lies beside the module, since Debian 12's setuptools leaves it out of the metadata.
install(FILES NOTICE DESTINATION . COMPONENT python EXCLUDE_FROM_ALL)

if(NOT TARGET pelorus)
  return()
endif()
install(FILES NOTICE TYPE DOC COMPONENT runtime)
install(FILES README.md TYPE DOC COMPONENT runtime OPTIONAL)
install(DIRECTORY docs TYPE DOC COMPONENT runtime OPTIONAL)
install(DIRECTORY proto/schema DESTINATION ${CMAKE_INSTALL_DATADIR}/pelorus COMPONENT runtime)
install(DIRECTORY configs DESTINATION ${CMAKE_INSTALL_DATADIR}/pelorus COMPONENT runtime
  PATTERN deploy EXCLUDE)

# These belong to the system, so a plain `cmake --install` leaves them out.
install(FILES ${deploy}/pelorus.service DESTINATION lib/systemd/system COMPONENT system EXCLUDE_FROM_ALL)
install(FILES ${deploy}/pelorus.json DESTINATION /etc/pelorus COMPONENT system EXCLUDE_FROM_ALL)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The Pelorus project")
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_ALL runtime system development)
set(CPACK_COMPONENT_RUNTIME_GROUP program)
set(CPACK_COMPONENT_SYSTEM_GROUP program)
set(CPACK_DEBIAN_PROGRAM_PACKAGE_NAME pelorus)
set(CPACK_DEBIAN_PROGRAM_DESCRIPTION
  "Takes samples from a microphone or antenna array over TCP, and publishes the
directions of the sources and their steering vectors as JSON.
The program links FFTW, so the GNU GPL applies to this package.")
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_NAME libpelorus-dev)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_DEVELOPMENT_PACKAGE_SUGGESTS libeigen3-dev)
set(CPACK_DEBIAN_DEVELOPMENT_DESCRIPTION
  "The estimator and the tensor decomposition as C++ libraries, for find_package.
The estimator links FFTW, so the GNU GPL applies to this package.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# dpkg-shlibdeps does not see the libraries that are loaded on demand.
get_target_property(loaded pelorus_files PELORUS_LOADED_LIBRARIES)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "")
foreach(library IN LISTS loaded)
  execute_process(COMMAND dpkg-query --search ${library} OUTPUT_VARIABLE owner ERROR_QUIET)
  string(REGEX MATCH "^[^:]+" owner "${owner}")
  list(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ${owner})
endforeach()
list(JOIN CPACK_DEBIAN_PACKAGE_DEPENDS ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "libopenblas0-serial | libopenblas0")  # Speeds up large decompositions.
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
file(GLOB CPACK_DEBIAN_PROGRAM_PACKAGE_CONTROL_EXTRA ${deploy}/debian/*)
include(CPack)
