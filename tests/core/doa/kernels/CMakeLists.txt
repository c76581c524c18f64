pelorus_add_tests(kernel_tests pelorus_doa Eigen3::Eigen)
