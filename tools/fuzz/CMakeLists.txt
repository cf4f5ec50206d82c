# One libFuzzer program per .cpp file in this folder; tools/fuzz/run builds and runs them.
cmake_minimum_required(VERSION 3.22)
project(qhl_fuzz LANGUAGES C CXX)

set(CMAKE_CXX_STANDARD 20)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
cmake_path(SET root NORMALIZE ${CMAKE_CURRENT_SOURCE_DIR}/../..)
include(${root}/tools/cmake/dependencies.cmake)

add_compile_options(-O1 -gline-tables-only -fsanitize=fuzzer-no-link,address,undefined
                    -fno-sanitize-recover=all)
add_compile_definitions(_GLIBCXX_ASSERTIONS)
add_link_options(-fsanitize=fuzzer,address,undefined)

# Only what all parsers call, since the engine is slow to instrument. A target names the rest of
# what it needs, relative to src/, in a line "// Sources: io/text_file.cpp io/data/*.cpp".
file(GLOB parser_sources CONFIGURE_DEPENDS
     ${root}/src/base/error.cpp ${root}/src/base/random.cpp ${root}/src/base/timestamp.cpp
     ${root}/src/model/pauli.cpp ${root}/src/model/experiment.cpp ${root}/src/model/setting.cpp
     ${root}/src/model/parameters.cpp ${root}/src/model/expression.cpp)
add_library(parsers STATIC ${parser_sources})
target_include_directories(parsers PUBLIC ${root}/src ${root}/include)
target_link_libraries(parsers PUBLIC qhl_dependencies)

file(GLOB targets CONFIGURE_DEPENDS *.cpp)
foreach(source IN LISTS targets)
  cmake_path(GET source STEM name)
  file(STRINGS ${source} extra REGEX "^// Sources: ")
  string(REGEX MATCHALL "[^ ;]+\\.cpp" extra "${extra}")
  list(TRANSFORM extra PREPEND ${root}/src/)
  if(extra)
    file(GLOB extra CONFIGURE_DEPENDS ${extra})
  endif()
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${source})
  add_executable(fuzz_${name} ${source} ${extra})
  target_link_libraries(fuzz_${name} PRIVATE parsers)
endforeach()
