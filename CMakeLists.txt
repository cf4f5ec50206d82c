cmake_minimum_required(VERSION 3.22)
project(qhl VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Learn and certify the Hamiltonian of a quantum device")

option(QHL_TESTS "Build the tests" ${PROJECT_IS_TOP_LEVEL})
option(QHL_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL)
  set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
  if(NOT CMAKE_BUILD_TYPE)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
endif()

include(tools/cmake/dependencies.cmake)

# Settings for this project's own code; they do not reach programs that link to it.
function(qhl_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR}/src)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow -fno-math-errno
                         $<$<BOOL:${QHL_WERROR}>:-Werror>)
  target_link_libraries(${target} PRIVATE $<BUILD_INTERFACE:qhl_dependencies>)
endfunction()

file(GLOB_RECURSE engine_sources CONFIGURE_DEPENDS src/*.cpp)
list(FILTER engine_sources EXCLUDE REGEX "/src/cli/[^/]*$")
add_library(qhl_engine STATIC ${engine_sources})
add_library(qhl::qhl ALIAS qhl_engine)
qhl_configure(qhl_engine)
set_target_properties(qhl_engine PROPERTIES OUTPUT_NAME qhl EXPORT_NAME qhl)
target_include_directories(qhl_engine PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_link_libraries(qhl_engine PUBLIC MPI::MPI_CXX)

set_source_files_properties(src/io/result/writing.cpp PROPERTIES
                            COMPILE_DEFINITIONS QHL_VERSION="${PROJECT_VERSION}")

file(GLOB cli_sources CONFIGURE_DEPENDS src/cli/*.cpp)
add_executable(qhl ${cli_sources})
qhl_configure(qhl)
target_link_libraries(qhl PRIVATE qhl::qhl CLI11::CLI11)

if(QHL_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
