add_subdirectory(drawn)

add_executable(pelorus_accuracy accuracy.cpp tally.cpp)
target_link_libraries(pelorus_accuracy PRIVATE pelorus_drawn pelorus_listening Threads::Threads)

add_subdirectory(checks)
# This checks that the table is made, not what is in it.
add_test(NAME accuracy.table COMMAND pelorus_accuracy --scenes 1 moving waves)
set_tests_properties(accuracy.table PROPERTIES
  PASS_REGULAR_EXPRESSION "moving . 1 . 0 . - . - . [0-9].*waves . 1 .*Calibration error" TIMEOUT 600)
