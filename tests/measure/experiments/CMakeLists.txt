add_subdirectory(lib)
add_subdirectory(program)
pelorus_add_tests(experiments_tests pelorus_experiments_lib)

foreach(experiment bounds exact speed separation command wideband)
  add_test(NAME experiment.${experiment}
    COMMAND /usr/bin/python3 -B ${CMAKE_CURRENT_SOURCE_DIR}/run.py ${experiment} --small
      --program $<TARGET_FILE:pelorus_experiments>)
  set_tests_properties(experiment.${experiment} PROPERTIES TIMEOUT 900)
endforeach()
