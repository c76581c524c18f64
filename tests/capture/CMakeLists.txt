# Capture by the built program, from ALSA's file plugin and from a stand-in for the kernel's cards.
pkg_check_modules(ALSA REQUIRED IMPORTED_TARGET alsa)
add_library(fake_cards MODULE fake_cards.cpp)
target_link_libraries(fake_cards PRIVATE PkgConfig::ALSA)

pelorus_add_program_tests(Capture)
get_property(tests DIRECTORY PROPERTY TESTS)
set_property(TEST ${tests} APPEND PROPERTY ENVIRONMENT TEST_FAKE_CARDS=$<TARGET_FILE:fake_cards>)
