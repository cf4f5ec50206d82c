# Finds every library that the engine needs, and gathers them in the target qhl_dependencies.
set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI REQUIRED COMPONENTS CXX)
find_package(Boost 1.74 REQUIRED COMPONENTS mpi serialization)
find_package(Eigen3 3.4 REQUIRED NO_MODULE)
find_package(HDF5 REQUIRED COMPONENTS C HL)
find_package(hwy REQUIRED)
find_package(fmt REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(CLI11 REQUIRED)
find_package(Iconv REQUIRED)
find_path(RANDOM123_INCLUDE_DIR Random123/philox.h REQUIRED)
find_path(CSV_INCLUDE_DIR csv.h REQUIRED)
find_library(CSV_LIBRARY csv REQUIRED)

add_library(qhl_dependencies INTERFACE)
target_include_directories(qhl_dependencies SYSTEM INTERFACE
                           ${RANDOM123_INCLUDE_DIR} ${CSV_INCLUDE_DIR})
target_link_libraries(qhl_dependencies INTERFACE
                      MPI::MPI_CXX Boost::mpi Boost::serialization Eigen3::Eigen hdf5::hdf5
                      hdf5::hdf5_hl hwy::hwy fmt::fmt tomlplusplus::tomlplusplus
                      nlohmann_json::nlohmann_json Iconv::Iconv ${CSV_LIBRARY})
# SSSE3 has the same width as SSE4 and would only add to the build time.
target_compile_definitions(qhl_dependencies INTERFACE "HWY_DISABLED_TARGETS=(HWY_SSSE3)")
