pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET GLOBAL fftw3f)

pelorus_add_library(pelorus_dsp pelorus_doa PkgConfig::FFTW)

# The simulator's plain loops need the vectoriser. Its phasors are finite, so their products need no checks.
file(GLOB scene_sources CONFIGURE_DEPENDS scene/*.cpp)
set_source_files_properties(${scene_sources} PROPERTIES
  COMPILE_OPTIONS "-ftree-vectorize;$<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range;-fvect-cost-model=dynamic>")
