pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET GLOBAL fftw3f)

pelorus_add_library(pelorus_dsp pelorus_doa PkgConfig::FFTW)
