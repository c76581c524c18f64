# The commands, run as a user runs them. The system's Python is the one that has Debian's pytest.
find_program(PELORUS_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB scripts CONFIGURE_DEPENDS test_*.py)
foreach(script IN LISTS scripts)
  get_filename_component(name ${script} NAME_WE)
  add_test(NAME Commands.${name} COMMAND ${PELORUS_PYTHON} -B -m pytest -q -p no:cacheprovider ${script})
  set_tests_properties(Commands.${name} PROPERTIES TIMEOUT 900 ENVIRONMENT PROGRAM_UNDER_TEST=$<TARGET_FILE:pelorus>)
endforeach()
