# The extension module, and the package around it, which is that of tools/analysis.
# `cmake --install BUILD --component python --prefix FOLDER` gives what a wheel holds.
find_package(Python 3.11 REQUIRED COMPONENTS Interpreter Development.Module)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
                OUTPUT_STRIP_TRAILING_WHITESPACE OUTPUT_VARIABLE nanobind_ROOT)
qhl_find(nanobind 2.4 CONFIG)

nanobind_add_module(qhl_python NB_STATIC NB_SUPPRESS_WARNINGS engine/module.cpp engine/hooks.cpp)
qhl_configure(qhl_python)
set_target_properties(qhl_python PROPERTIES OUTPUT_NAME _engine UNITY_BUILD ${QHL_UNITY}
                      INSTALL_RPATH_USE_LINK_PATH ON)
# Python.h declares common words, such as `inquiry`, as global names.
target_compile_options(qhl_python PRIVATE -Wno-shadow)
target_include_directories(qhl_python PRIVATE ${PROJECT_SOURCE_DIR}/tools)
target_link_libraries(qhl_python PRIVATE qhl_commands)

install(TARGETS qhl_python DESTINATION qhl COMPONENT python EXCLUDE_FROM_ALL)
install(DIRECTORY ../analysis/src/qhl DESTINATION . COMPONENT python EXCLUDE_FROM_ALL
        PATTERN __pycache__ EXCLUDE)
