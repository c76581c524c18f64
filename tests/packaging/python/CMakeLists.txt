# The Python package, as pip installs it. An interpreter cannot load a sanitised module.
if(PELORUS_SANITIZE)
  return()
endif()
set(work ${CMAKE_CURRENT_BINARY_DIR}/work)
add_test(NAME package.pip COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/install.sh ${Python_EXECUTABLE} ${work})
# With the same flags, ccache has all but one of the objects.
set_tests_properties(package.pip PROPERTIES FIXTURES_SETUP pip TIMEOUT 1500
  ENVIRONMENT CMAKE_ARGS=-DPELORUS_WERROR=${PELORUS_WERROR})
pelorus_add_program_tests(Python PYTHON ${work}/venv/bin/python FIXTURE pip)
