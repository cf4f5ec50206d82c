find_package(GTest REQUIRED)

# Each program is one unit, because GoogleTest's headers dominate the build time.
function(qhl_test_program name)
  list(TRANSFORM ARGN APPEND /*.cpp OUTPUT_VARIABLE patterns)
  file(GLOB sources CONFIGURE_DEPENDS ${patterns})
  add_executable(test_${name} ${sources})
  qhl_configure(test_${name})
  set_target_properties(test_${name} PROPERTIES UNITY_BUILD ${QHL_UNITY} UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(test_${name} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_options(test_${name} PRIVATE -O0)
  target_compile_definitions(test_${name} PRIVATE QHL_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(test_${name} PRIVATE qhl_engine GTest::gmock)
endfunction()

qhl_test_program(engine base model likelihood smc design assess)
# The obvious solver is slow enough as it is.
set_source_files_properties(likelihood/obvious.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON COMPILE_OPTIONS -O2)
qhl_test_program(io io)
foreach(name engine io)
  target_link_libraries(test_${name} PRIVATE GTest::gtest_main)
  add_test(NAME ${name} COMMAND test_${name})
endforeach()

if(NOT QHL_MPI)
  return()
endif()

# Open MPI's settings for a test machine; other implementations ignore them.
set(launcher_settings
    OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
    OMPI_MCA_mpi_yield_when_idle=1 OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader
    OMPI_MCA_oob_tcp_if_include=lo PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe)
qhl_test_program(ranks parallel workflow)
target_link_libraries(test_ranks PRIVATE qhl_ranks qhl::qhl)
foreach(ranks 1 2 3 7)
  add_test(NAME ranks_${ranks}
           COMMAND ${MPIEXEC_EXECUTABLE} ${MPIEXEC_NUMPROC_FLAG} ${ranks} $<TARGET_FILE:test_ranks>)
  set_tests_properties(ranks_${ranks} PROPERTIES ENVIRONMENT "${launcher_settings}"
                       PROCESSORS ${ranks} TIMEOUT 600)
endforeach()
