# Settings for this project's own code; they do not reach programs that link to it.
function(qhl_configure target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  set_target_properties(${target} PROPERTIES CXX_EXTENSIONS OFF)
  target_include_directories(${target} PRIVATE ${qhl_SOURCE_DIR}/src ${qhl_SOURCE_DIR}/include)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow -fno-math-errno
                         $<$<BOOL:${QHL_WERROR}>:-Werror>)
  target_link_libraries(${target} PRIVATE qhl_dependencies)
  if(QHL_SANITIZE)
    set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all)
    target_compile_options(${target} PRIVATE ${sanitizers} -O1 -g1 -Wno-maybe-uninitialized)
    target_compile_definitions(${target} PRIVATE _GLIBCXX_ASSERTIONS)
    target_link_options(${target} PUBLIC ${sanitizers})
  endif()
endfunction()

# A static library that may end up in a shared one.
function(qhl_add_part target)
  add_library(${target} STATIC ${ARGN})
  qhl_configure(${target})
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
endfunction()

# Parsing the libraries' headers costs more than compiling our code, so the files of a folder are
# compiled together; names in anonymous namespaces must therefore differ. Files with vector code
# include themselves once per instruction set, and stay apart.
function(qhl_compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${QHL_UNITY} UNITY_BUILD_MODE GROUP)
  foreach(source IN LISTS ARGN)
    file(STRINGS ${source} apart REGEX "foreach_target.h|<Eigen/")
    file(RELATIVE_PATH folder ${qhl_SOURCE_DIR}/src ${source})
    get_filename_component(folder ${folder} DIRECTORY)
    string(REGEX REPLACE "^kernels/.*" "kernels" folder ${folder})
    string(REPLACE "/" "_" group ${folder})
    if(apart)
      # Already written out for speed; more optimisation only takes longer.
      set(options $<$<CONFIG:Release>:-O2>)
      if(QHL_SANITIZE)
        # These take the address of every vector, and so keep it out of the registers.
        # AddressSanitizer still checks each load and store.
        list(APPEND options -fno-sanitize-address-use-after-scope
             -fno-sanitize=null,alignment,object-size,pointer-overflow,vptr)
      endif()
      set_source_files_properties(${source} PROPERTIES COMPILE_OPTIONS "${options}")
      continue()
    endif()
    if(QHL_UNITY_WHOLE)
      set(group whole)
    endif()
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
    if(group MATCHES "^(cli|device|io|io_job|io_result|workflow)$")
      # No time is spent in these.
      set(unit ${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/${target}.dir/Unity/unity_${group}_cxx.cxx)
      set_source_files_properties(${unit} PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
    endif()
  endforeach()
endfunction()
