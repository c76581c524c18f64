# Black-box tests of the built program, with real peers: Chromium, nats-server and the Python client.
# Debian's Python packages belong to /usr/bin/python3, whatever else is first on the PATH.
find_program(PELORUS_PYTHON python3 HINTS /usr/bin)
file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
foreach(script IN LISTS scripts)
  get_filename_component(name ${script} NAME_WE)
  string(REPLACE test_ System. name ${name})
  add_test(NAME ${name} COMMAND ${PELORUS_PYTHON} -B -m pytest -q -p no:cacheprovider ${script})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT TEST_PROGRAM=${PROJECT_BINARY_DIR}/pelorus)
endforeach()
