cmake_minimum_required(VERSION 3.22)
project(qhl VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Learn and certify the Hamiltonian of a quantum device")

option(QHL_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(QHL_BENCHMARKS "Build the benchmarks of kernels and stages" OFF)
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

# The engine is private to this project. The program holds it, and so does the shared library,
# which shows only include/qhl, so that its users need none of our dependencies but MPI.
set(api_source ${PROJECT_SOURCE_DIR}/src/workflow/public_api.cpp)
file(GLOB_RECURSE engine_sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER engine_sources EXCLUDE REGEX "/src/cli/[^/]*$")
list(REMOVE_ITEM engine_sources ${api_source})
add_library(qhl_engine STATIC ${engine_sources})
qhl_configure(qhl_engine)
set_target_properties(qhl_engine PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_compile_definitions(qhl_engine PRIVATE QHL_VERSION="${PROJECT_VERSION}")

add_library(qhl_library SHARED ${api_source})
add_library(qhl::qhl ALIAS qhl_library)
qhl_configure(qhl_library)
set_target_properties(qhl_library PROPERTIES OUTPUT_NAME qhl EXPORT_NAME qhl VERSION ${PROJECT_VERSION}
                      SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR}
                      VISIBILITY_INLINES_HIDDEN ON)
target_include_directories(qhl_library PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(qhl_library PUBLIC MPI::MPI_CXX PRIVATE qhl_engine)
# Else the user's program would have to link to MPI's long-removed C++ bindings.
target_compile_definitions(qhl_library PUBLIC OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX)

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.cpp)
add_executable(qhl ${cli_sources})
qhl_configure(qhl)
target_link_libraries(qhl PRIVATE qhl_engine CLI11::CLI11)

qhl_compile_by_folder(qhl_engine ${engine_sources})
qhl_compile_by_folder(qhl ${cli_sources})

if(PROJECT_IS_TOP_LEVEL)
  include(tools/cmake/installation.cmake)
endif()

if(QHL_BENCHMARKS)
  add_subdirectory(tools/bench)
endif()

if(QHL_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
