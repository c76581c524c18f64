add_executable(pelorus_study main.cpp ablation.cpp limits.cpp)
target_link_libraries(pelorus_study PRIVATE pelorus_listening pelorus_files)

# Each baseline must find a simulated talker.
foreach(voter raw uncoupled coupled)
  add_test(NAME study.${voter} COMMAND sh -c "$<TARGET_FILE:pelorus> simulate --array ring:4:0.032 --source 0:0 \
--duration 1 | VOTER=${voter} $<TARGET_FILE:pelorus_study> analyze - --array ring:4:0.032 --sources 1")
  set_tests_properties(study.${voter} PROPERTIES PASS_REGULAR_EXPRESSION "\"direction\":.(0\\.99|1,)")
endforeach()
