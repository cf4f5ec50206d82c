# Finds every library that the engine needs, and gathers all but MPI in the target qhl_dependencies.
# docs/installation.md lists the minimum versions, and tools/lib/setup.sh the Debian packages.

# A version in find_package would also rule out a later major version, such as Eigen 5.
function(qhl_require name found least)
  if(found VERSION_LESS least)
    message(FATAL_ERROR "qhl needs ${name} ${least} or later, and found ${found}")
  endif()
endfunction()

macro(qhl_find name least)
  find_package(${name} REQUIRED ${ARGN})
  qhl_require(${name} "${${name}_VERSION}" ${least})
endmacro()

if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  qhl_require(GCC ${CMAKE_CXX_COMPILER_VERSION} 12)
elseif(CMAKE_CXX_COMPILER_ID STREQUAL Clang)
  qhl_require(Clang ${CMAKE_CXX_COMPILER_VERSION} 16)
endif()
include(CheckSymbolExists)
check_symbol_exists(closefrom unistd.h QHL_HAS_CLOSEFROM)
if(NOT QHL_HAS_CLOSEFROM)
  message(FATAL_ERROR "qhl needs glibc 2.34 or later, for closefrom")
endif()

set(MPI_CXX_SKIP_MPICXX ON)
if(QHL_MPI STREQUAL AUTO)
  find_package(MPI COMPONENTS CXX)
  set(QHL_MPI ${MPI_CXX_FOUND})
elseif(QHL_MPI)
  find_package(MPI REQUIRED COMPONENTS CXX)
endif()
if(QHL_MPI)
  qhl_require("the MPI standard" "${MPI_CXX_VERSION}" 3.0)
endif()

qhl_find(Boost 1.74 CONFIG)
qhl_find(Eigen3 3.4 NO_MODULE)
qhl_find(HDF5 1.10.7 COMPONENTS C HL)
# H5Pset_file_locking came to each series separately.
if(HDF5_VERSION VERSION_GREATER_EQUAL 1.11)
  qhl_require(HDF5 ${HDF5_VERSION} 1.12.1)
endif()
qhl_find(hwy 1.0.3)
qhl_find(fmt 9.0)
qhl_find(tomlplusplus 3.3)
qhl_find(nlohmann_json 3.11)
qhl_find(CLI11 2.1)
find_package(ZLIB 1.2 REQUIRED)
find_package(Iconv REQUIRED)
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)
find_path(CSV_INCLUDE_DIR csv.h REQUIRED)
find_library(CSV_LIBRARY csv REQUIRED)
file(STRINGS ${CSV_INCLUDE_DIR}/csv.h csv_major REGEX "define CSV_MAJOR")
string(REGEX MATCH "[0-9]+" csv_major "${csv_major}")
qhl_require(libcsv "${csv_major}" 3)

add_library(qhl_dependencies INTERFACE)
target_include_directories(qhl_dependencies SYSTEM INTERFACE
                           ${RANDOM123_INCLUDE_DIR} ${CSV_INCLUDE_DIR})
target_link_libraries(qhl_dependencies INTERFACE
                      Boost::headers Eigen3::Eigen hdf5::hdf5 hdf5::hdf5_hl hwy::hwy fmt::fmt
                      tomlplusplus::tomlplusplus nlohmann_json::nlohmann_json ZLIB::ZLIB
                      Iconv::Iconv ${CSV_LIBRARY})
# SSSE3 has the same width as SSE4 and would only add to the build time. The vectors of SVE and
# RISC-V have no size, so they cannot be members or array elements; Arm uses NEON.
target_compile_definitions(
  qhl_dependencies INTERFACE
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")
# Every 64-bit Arm has NEON, so there is nothing to choose at run time. The second name is Highway's
# switch for that. Without it GCC gives the vectors' constructors a target that std::array's lack.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "^(aarch64|arm64)")
  target_compile_definitions(qhl_dependencies INTERFACE HWY_COMPILE_ONLY_STATIC TOOLCHAIN_MISS_SYS_AUXV_H)
  # GCC would note each pair of doubles, whose passing changed in its version 10.
  target_compile_options(qhl_dependencies INTERFACE -Wno-psabi)
endif()
