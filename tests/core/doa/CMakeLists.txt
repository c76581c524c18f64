pelorus_add_tests(doa_tests pelorus_doa Eigen3::Eigen)
