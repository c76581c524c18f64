pelorus_add_tests(net_tests pelorus_net pelorus_dsp)
add_dependencies(net_tests pelorus)  # One test compares the service with `analyze`.
