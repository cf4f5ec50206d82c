#include <algorithm>
#include <filesystem>

#include "cli/command.hpp"
#include "cli/recipes.hpp"

namespace qhl::cli {
namespace {

std::string list_of_recipes() {
  std::string text;
  for (const Recipe& recipe : recipes())
    text += fmt::format("{:<17}{}\n", recipe.name, recipe.job.substr(2, recipe.job.find('\n') - 2));
  return text;
}

const Recipe& recipe_named(const std::string& name) {
  std::vector<std::string> names;
  for (const Recipe& recipe : recipes()) {
    if (recipe.name == name) return recipe;
    names.emplace_back(recipe.name);
  }
  refuse("{} is no recipe; the nearest is {}, and `qhl new` lists them", quote(name),
         nearest(name, names));
}

int copy_recipe(const Invocation& invocation) {
  const Arguments& arguments = *invocation.arguments;
  if (arguments.files.empty()) {
    invocation.console->print(list_of_recipes());
    return kDone;
  }
  const Recipe& recipe = recipe_named(arguments.files[0]);
  const std::filesystem::path folder = arguments.files.size() > 1 ? arguments.files[1] : "";
  const std::array<std::pair<std::string, std::string_view>, 2> files = {
      {{folder / fmt::format("{}.toml", recipe.name), recipe.job},
       {folder / fmt::format("{}-simulated.csv", recipe.name), recipe.data}}};
  invocation.ranks->on_root([&] {
    for (const auto& [path, text] : files) {
      if (path_exists(path)) refuse("{} exists; move it, or name another folder", path);
    }
    std::error_code ignored;  // writing will tell
    std::filesystem::create_directories(folder, ignored);
    for (const auto& [path, text] : files) {
      const std::optional<OutputFile> file = OutputFile::claim(path, 0);
      if (!file) fail(Fault::io, "cannot write {}: another running job is writing it", path);
      file->replace_with_text(std::string(text));
    }
  });
  invocation.console->note(
      fmt::format("copied the job and its simulated data; try\n  qhl fit {} {}", files[0].first,
                  files[1].first));
  return kDone;
}

}  // namespace

Command new_command() {
  return {"new",
          "Copy a recipe, with simulated data, into a folder; or list the recipes",
          "[NAME [FOLDER]]",
          0,
          2,
          0,
          "qhl new ramsey",
          copy_recipe};
}

}  // namespace qhl::cli
