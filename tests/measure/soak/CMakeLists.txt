add_test(NAME Soak.AFewSeconds
         COMMAND ${Python_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/soak.py --program ${PROJECT_BINARY_DIR}/pelorus
                 --seconds 4 --streams 4 --readers 20)
set_tests_properties(Soak.AFewSeconds PROPERTIES TIMEOUT 600)
