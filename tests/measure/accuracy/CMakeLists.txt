add_subdirectory(drawn)

add_executable(pelorus_accuracy accuracy.cpp tally.cpp)
target_link_libraries(pelorus_accuracy PRIVATE pelorus_drawn pelorus_listening Threads::Threads)
