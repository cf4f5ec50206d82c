#include "cli/command_line.hpp"

#include <CLI/CLI.hpp>
#include <cstdlib>

#include "base/error.hpp"
#include "base/rows.hpp"
#include "base/version.hpp"
#include "parallel/session.hpp"

namespace qhl::cli {
namespace {

// How long a failed rank waits for the others to fail too, before it ends them.
constexpr double kSecondsToAgree = 10;

constexpr const char* kExitCodes =
    "Exit codes: 0 done or certified, 1 certification failed, 2 bad input, 3 undecided,\n"
    "65 data impossible under the model, 70 internal fault, 74 file or device fault,\n"
    "75 stopped early with a checkpoint.";

std::vector<Command> all_commands() {
  return {learn_command(), fit_command(),    certify_command(), discover_command(), plan_command(),
          study_command(), merge_command(),  predict_command(), risk_command(),     check_command(),
          show_command(),  export_command(), compare_command(), pack_command(),     new_command()};
}

void declare(CLI::App& parent, const Command& command, Arguments& arguments) {
  CLI::App& app = *parent.add_subcommand(command.name, command.purpose);
  app.footer(fmt::format("Example:\n  {}", command.example));
  app.add_option("files", arguments.files, command.files)->type_name("");
  const auto takes = [&](Takes group) { return (command.takes & group) != 0; };
  if (takes(kJob)) {
    app.add_option("--set", arguments.assignments, "Change a key of the job; repeatable")
        ->type_name("KEY=VALUE")
        ->allow_extra_args(false);
    app.add_option("--seed", arguments.seed, "Replace the job's seed")->type_name("N");
  }
  if (takes(kOutput)) {
    app.add_option("-o,--output", arguments.output, "The result file")->type_name("FILE");
    app.add_flag("--force", arguments.force, "Replace the result file if it exists");
  }
  if (takes(kResume))
    app.add_flag("--resume", arguments.resume, "Continue the result file, or start it");
  if (takes(kRepeat))
    app.add_option("--repeat", arguments.repeat, "Run K times and take a majority vote")
        ->type_name("K");
  if (takes(kPart))
    app.add_option("--part", arguments.part, "Run only part I of N, counted from 0")
        ->type_name("I/N");
  if (takes(kWriteJob))
    app.add_option("--write-job", arguments.write_job,
                   "Save the job with the terms that were found")
        ->type_name("FILE");
  if (takes(kFrom))
    app.add_option("--from", arguments.from, "Use this result's posterior")->type_name("RUN.h5");
  if (takes(kShots))
    app.add_option("--shots", arguments.shots, "Simulate so many shots per row")
        ->type_name("N")
        ->check(CLI::Range(std::int64_t{1}, std::int64_t{1'000'000'000'000'000}).description(""));
  if (takes(kExperiments))
    app.add_option("--experiments", arguments.experiments,
                   "How many to plan, each with the job's shots")
        ->type_name("N")
        ->check(CLI::Range(1, 1'000'000).description(""));
  if (takes(kRanks))
    app.add_option("--ranks", arguments.ranks, "Size the job for so many ranks")
        ->type_name("N")
        ->check(CLI::Range(1, 1 << 30).description(""));
  if (takes(kData))
    app.add_option("--bit-order", arguments.bit_order, "qiskit puts qubit 0 on the right")
        ->type_name("")
        ->check(CLI::IsMember({"qhl", "qiskit"}));
  if (takes(kJson)) app.add_flag("--json", arguments.json, "Print the result as one JSON object");
  app.add_flag("-q,--quiet", arguments.quiet, "Print no progress; warnings and errors remain");
}

int run_in(const Session& session, const std::vector<std::string>& words) {
  Console console(session.world().is_root());
  try {
    const int code = execute(words, {&session.world(), &console});
    session.world().on_root(close_standard_output);
    return code;
  } catch (const Error& error) {
    const bool shared = session.all_arrive(kSecondsToAgree);
    if (!shared || session.world().is_root()) console.error(error.what());
    if (!shared) session.abort(static_cast<int>(error.fault()));
    return static_cast<int>(error.fault());
  } catch (const std::exception& error) {
    const bool memory = dynamic_cast<const std::bad_alloc*>(&error) != nullptr;
    console.error(
        fmt::format("rank {} failed: {}", session.world().rank(),
                    memory ? "out of memory; `qhl check` tells what a job needs" : error.what()));
    session.abort(static_cast<int>(Fault::internal));
  }
}

}  // namespace

int execute(std::vector<std::string> words, const Host& host) {
  Console* const console = host.console;
  const std::vector<Command> commands = all_commands();
  Arguments arguments;
  CLI::App app("Learn and certify the Hamiltonian of a quantum device.", "qhl");
  app.footer(
      fmt::format("`qhl COMMAND --help` gives its options and an example.\n\n{}", kExitCodes));
  app.set_version_flag("--version", "qhl " + version());
  app.require_subcommand(0, 1);
  std::vector<std::string> names;
  for (const Command& command : commands) {
    declare(app, command, arguments);
    names.emplace_back(command.name);
  }
  if (!words.empty() && !words[0].starts_with('-') && std::ranges::count(names, words[0]) == 0) {
    refuse("{} is not a command; the nearest is {}", quote(words[0]), nearest(words[0], names));
  }
  try {
    std::ranges::reverse(words);  // as CLI11 takes them
    app.parse(words);
  } catch (const CLI::CallForVersion& shown) {
    console->print(shown.what() + std::string("\n"));
    return kDone;
  } catch (const CLI::Success&) {
    console->print(app.help());
    return kDone;
  } catch (const CLI::ParseError& error) {
    refuse("{}; see --help", error.what());
  }
  if (app.get_subcommands().empty()) refuse("give a command: {}; see --help", listed(names));
  const Command& command =
      commands[std::find(names.begin(), names.end(), app.get_subcommands()[0]->get_name()) -
               names.begin()];
  const auto given = std::ssize(arguments.files);
  if (given < command.least_files || (command.most_files > 0 && given > command.most_files)) {
    refuse("the usage is `qhl {} {}`; files given: {}", command.name, command.files, given);
  }
  if (const char* name = std::getenv("QHL_INSTRUCTION_SET"))
    located("QHL_INSTRUCTION_SET", [&] { rows::use_instruction_set(name); });
  if ((command.takes & kResume) != 0) console->catch_stop_signals();
  console->configure({arguments.json, arguments.quiet});
  return command.run({host, &arguments});
}

int run_program(const std::vector<std::string>& words) {
  try {
    return run_in(Session(), words);
  } catch (const std::exception& error) {  // of starting MPI
    Console(true).error(error.what());
    const auto* own = dynamic_cast<const Error*>(&error);
    return static_cast<int>(own != nullptr ? own->fault() : Fault::internal);
  }
}

}  // namespace qhl::cli
