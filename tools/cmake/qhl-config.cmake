# find_package(qhl) gives the target qhl::qhl.
include(CMakeFindDependencyMacro)
find_dependency(MPI COMPONENTS CXX)
include(${CMAKE_CURRENT_LIST_DIR}/qhl-targets.cmake)
