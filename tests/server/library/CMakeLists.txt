pelorus_add_tests(library_tests pelorus::doa pelorus_dsp nlohmann_json::nlohmann_json)
