find_package(GTest REQUIRED)

# One program per folder, compiled as one unit because GoogleTest's headers dominate the build time.
function(qhl_test_program folder)
  file(GLOB sources CONFIGURE_DEPENDS ${folder}/*.cpp)
  add_executable(test_${folder} ${sources})
  qhl_configure(test_${folder})
  set_target_properties(test_${folder} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
  target_include_directories(test_${folder} PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
  target_compile_options(test_${folder} PRIVATE -O0)
  target_compile_definitions(test_${folder} PRIVATE QHL_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
  target_link_libraries(test_${folder} PRIVATE qhl::qhl GTest::gmock GTest::gtest_main)
endfunction()

qhl_test_program(data)
add_test(NAME data COMMAND test_data)
