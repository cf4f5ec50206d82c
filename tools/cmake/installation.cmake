# `cmake --install`, find_package(qhl), and the Debian package that `cpack` makes.
include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

# Libraries that came from a cluster's modules are found again without them.
set_target_properties(qhl PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS qhl)
install(DIRECTORY jobs DESTINATION ${CMAKE_INSTALL_DATADIR}/qhl USE_SOURCE_PERMISSIONS
        PATTERN __pycache__ EXCLUDE PATTERN "*.h5*" EXCLUDE)
install(FILES README.md TYPE DOC)
install(DIRECTORY docs TYPE DOC PATTERN qhl.1 EXCLUDE)
install(FILES docs/qhl.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

if(NOT QHL_MPI)
  return()
endif()

set_target_properties(qhl_library PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS qhl_library EXPORT qhl INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(DIRECTORY include/qhl TYPE INCLUDE)
set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/qhl)
install(EXPORT qhl NAMESPACE qhl:: FILE qhl-targets.cmake DESTINATION ${package_folder})
write_basic_package_version_file(qhl-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES tools/cmake/qhl-config.cmake ${PROJECT_BINARY_DIR}/qhl-config-version.cmake
        DESTINATION ${package_folder})

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The qhl project")
set(CPACK_PACKAGE_DESCRIPTION
    "Bayesian learning and certification, live or from recorded counts, on one core or under MPI.")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Open MPI needs its programs even to start a single rank.
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS libopenmpi-dev)
include(CPack)
