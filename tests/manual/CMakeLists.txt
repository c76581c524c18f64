# The manual's Python examples need the package as pip installs it, which a sanitizer's build lacks.
if(PELORUS_SANITIZE)
  return()
endif()
pelorus_add_program_tests(Manual
  PYTHON ${PROJECT_BINARY_DIR}/tests/packaging/python/work/venv/bin/python FIXTURE pip)
