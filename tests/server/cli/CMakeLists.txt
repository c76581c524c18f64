# The commands, run as a user runs them.
pelorus_add_program_tests(Commands)
