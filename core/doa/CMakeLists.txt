pkg_check_modules(HIGHWAY REQUIRED IMPORTED_TARGET GLOBAL libhwy)

pelorus_add_library(pelorus_doa PkgConfig::HIGHWAY)
target_link_libraries(pelorus_doa PRIVATE pelorus_tensor Eigen3::Eigen)
# The kernels keep vectors in structs, which SVE's and RISC-V's sizeless types do not allow.
target_compile_definitions(pelorus_doa PUBLIC
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
target_compile_options(pelorus_doa PRIVATE -fno-math-errno)
# Their small loops are to be unrolled; see WithSizes.
if(NOT PELORUS_SANITIZE)
  file(GLOB kernels CONFIGURE_DEPENDS bands/*_kernels.cpp tracking/*_kernels.cpp)
  set_source_files_properties(${kernels} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O3>)
endif()
