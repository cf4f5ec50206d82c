# Writes the files of jobs/recipes into a source file, and names that in recipes_source.
file(GLOB recipe_jobs CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/jobs/recipes/*.toml)
set(entries "")
foreach(job IN LISTS recipe_jobs)
  cmake_path(GET job STEM name)
  set(data ${PROJECT_SOURCE_DIR}/jobs/recipes/${name}-simulated.csv)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${job} ${data})
  file(READ ${job} job_text)
  file(READ ${data} data_text)
  string(APPEND entries "{\"${name}\", R\"recipe(${job_text})recipe\", R\"recipe(${data_text})recipe\"},\n")
endforeach()
set(recipes_source ${PROJECT_BINARY_DIR}/recipes.cpp)
file(CONFIGURE OUTPUT ${recipes_source} @ONLY CONTENT [[
#include "cli/recipes.hpp"

#include <vector>

std::span<const qhl::cli::Recipe> qhl::cli::recipes() {
  static const std::vector<Recipe> all = {
@entries@};
  return all;
}
]])
