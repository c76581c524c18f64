add_executable(pelorus_study main.cpp ablation.cpp limits.cpp)
target_link_libraries(pelorus_study PRIVATE pelorus_listening pelorus_files)
