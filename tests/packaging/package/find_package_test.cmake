# Installs the library, moves the installation, and builds and runs an outside project against it.
function(run)
  execute_process(COMMAND ${ARGN} COMMAND_ERROR_IS_FATAL ANY)
endfunction()

if(SANITIZE)
  set(flags -fsanitize=${SANITIZE})
endif()
file(REMOVE_RECURSE ${WORK})
run(${CMAKE_COMMAND} --install ${BUILD} --component development --prefix ${WORK}/installed)
file(RENAME ${WORK}/installed ${WORK}/moved)
run(${CMAKE_COMMAND} -S ${CMAKE_CURRENT_LIST_DIR}/consumer -B ${WORK}/build -G ${GENERATOR}
  -DCMAKE_PREFIX_PATH=${WORK}/moved -DCMAKE_CXX_COMPILER=${COMPILER} -DCMAKE_CXX_FLAGS=${flags})
run(${CMAKE_COMMAND} --build ${WORK}/build)
run(${WORK}/build/consumer)

# What -march=native does to Eigen must not link.
run(${CMAKE_COMMAND} ${WORK}/build "-DCMAKE_CXX_FLAGS=${flags} -DEIGEN_MAX_ALIGN_BYTES=128")
execute_process(COMMAND ${CMAKE_COMMAND} --build ${WORK}/build OUTPUT_VARIABLE log ERROR_VARIABLE log)
if(NOT log MATCHES "BuildPelorusWithTheSameCompilerFlags")
  message(FATAL_ERROR "A program with another Eigen allocator was not refused:\n${log}")
endif()
