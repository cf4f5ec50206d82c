cmake_minimum_required(VERSION 3.22)
project(qhl VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Learn and certify the Hamiltonian of a quantum device")

option(QHL_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(QHL_BENCHMARKS "Build the benchmarks of kernels and stages" OFF)
option(QHL_PYTHON "Build the Python module" OFF)
set(QHL_MPI ON CACHE STRING "ON, OFF for one rank and no C++ library, or AUTO for whether MPI is found")
option(QHL_SANITIZE "Build with AddressSanitizer and UndefinedBehaviorSanitizer" OFF)
option(QHL_WERROR "Treat compiler warnings as errors" OFF)
option(QHL_UNITY "Compile the files of a folder together, which is several times as fast" ON)
option(QHL_UNITY_WHOLE "Join the folders too, which is less work but keeps one core busy" OFF)

if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
endif()

include(tools/cmake/dependencies.cmake)
include(tools/cmake/compilation.cmake)

# The engine is private to this project, and knows nothing of MPI: qhl_ranks adds that, or its
# absence. The program and the Python module hold both, and so does the shared library, which shows
# only include/qhl, so that its users need none of our dependencies but MPI.
set(api_source ${PROJECT_SOURCE_DIR}/src/workflow/public_api.cpp)
file(GLOB_RECURSE engine_sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER engine_sources EXCLUDE REGEX "/src/(cli|parallel/mpi|parallel/alone)/[^/]*$")
list(REMOVE_ITEM engine_sources ${api_source})
qhl_add_part(qhl_engine ${engine_sources})
qhl_compile_by_folder(qhl_engine ${engine_sources})
target_compile_definitions(qhl_engine PRIVATE QHL_VERSION="${PROJECT_VERSION}")

if(QHL_MPI)
  qhl_add_part(qhl_ranks src/parallel/mpi/mpi_transport.cpp src/parallel/mpi/session.cpp)
  target_link_libraries(qhl_ranks PUBLIC qhl_engine MPI::MPI_CXX)

  add_library(qhl_library SHARED ${api_source})
  add_library(qhl::qhl ALIAS qhl_library)
  qhl_configure(qhl_library)
  set_target_properties(qhl_library PROPERTIES OUTPUT_NAME qhl EXPORT_NAME qhl VERSION ${PROJECT_VERSION}
                        SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
                        VISIBILITY_INLINES_HIDDEN ON)
  target_include_directories(qhl_library PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
  target_link_libraries(qhl_library PUBLIC MPI::MPI_CXX PRIVATE qhl_ranks)
  # Else the user's program would have to link to MPI's long-removed C++ bindings.
  target_compile_definitions(qhl_library PUBLIC OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)
else()
  qhl_add_part(qhl_ranks src/parallel/alone/session.cpp)
  target_link_libraries(qhl_ranks PUBLIC qhl_engine)
endif()

include(tools/cmake/recipes.cmake)
file(GLOB command_sources CONFIGURE_DEPENDS src/cli/*.cpp)
list(FILTER command_sources EXCLUDE REGEX "/main.cpp$")
qhl_add_part(qhl_commands ${command_sources} ${recipes_source})
qhl_compile_by_folder(qhl_commands ${command_sources})
target_link_libraries(qhl_commands PUBLIC $<LINK_ONLY:qhl_ranks> PRIVATE CLI11::CLI11)

add_executable(qhl src/cli/main.cpp)
qhl_configure(qhl)
target_link_libraries(qhl PRIVATE qhl_commands)
target_link_options(qhl PRIVATE LINKER:--export-dynamic-symbol=PMIx_Abort)  # see main.cpp

if(QHL_PYTHON)
  add_subdirectory(tools/python)
endif()

if(PROJECT_IS_TOP_LEVEL AND NOT SKBUILD)
  include(tools/cmake/installation.cmake)
endif()

if(QHL_BENCHMARKS)
  add_subdirectory(tools/bench)
endif()

if(QHL_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
