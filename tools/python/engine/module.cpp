// qhl._engine: the commands of the program, and a run that is asked and told. All passes as text,
// and the package around it gives the text its Python form.
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <filesystem>
#include <mutex>

#include "cli/command_line.hpp"
#include "device/protocol.hpp"
#include "parallel/session.hpp"
#include "python/engine/hooks.hpp"
#include "workflow/dialogue.hpp"

namespace qhl::python {
namespace {

using Words = std::vector<std::string>;

// Other Python threads go on meanwhile, but only one is in the engine, since HDF5 takes only one.
// A device's function may call the engine in turn.
template <typename Action>
auto in_engine(const Action& action) {
  static std::recursive_mutex turn;
  const nanobind::gil_scoped_release unlocked;
  const std::lock_guard hold(turn);
  return action();
}

Communicator ranks_of(std::optional<int> group) {
  return group ? join_group(*group) : Communicator();
}

// A path need not be text, so words come as bytes.
Words words_of(const std::vector<nanobind::bytes>& given) {
  Words words;
  for (const nanobind::bytes& word : given) words.emplace_back(word.c_str(), word.size());
  return words;
}

int execute_words(const std::vector<nanobind::bytes>& given, const Texts& texts,
                  nanobind::handle target, bool has_device, std::optional<int> group) {
  const Words words = words_of(given);
  Hooks hooks(target, true);
  try {
    const int code = in_engine([&] {
      const Communicator ranks = ranks_of(group);
      cli::Host host{&ranks, &hooks, &texts};
      if (has_device)
        host.device = [&](const std::string& request) { return hooks.respond(request); };
      return cli::execute(words, host);
    });
    hooks.raise_kept();
    return code;
  } catch (const Error&) {
    hooks.raise_kept();  // that is the cause
    throw;
  }
}

class Conversation {
 public:
  // The words are the job's name, and then its changes as `key=value`.
  Conversation(const std::vector<nanobind::bytes>& given, const Texts& texts, bool certifies,
               std::optional<int> group) {
    const Words words = words_of(given);
    dialogue_ = in_engine([&] {
      const Communicator ranks = ranks_of(group);
      TextFile file = share_text_file(words.at(0), ranks, texts);
      JobSource source{
          file.name, std::move(file.text), std::filesystem::path(words[0]).parent_path(), {}};
      for (const std::string& change : std::span(words).subspan(1))
        source.overrides.push_back(parse_override(change));
      source.own_device = true;
      RunOptions options;
      options.command = certifies ? RunCommand::certify : RunCommand::learn;
      return std::make_unique<Dialogue>(share_job(source, ranks), ranks, std::move(options));
    });
  }

  // A request of the device protocol, and the full name of its state.
  std::optional<std::pair<std::string, std::string>> ask() {
    return in_engine([&]() -> std::optional<std::pair<std::string, std::string>> {
      const Experiment* next = dialogue_->ask();
      if (next == nullptr) return std::nullopt;
      return std::pair(device_request(inquiry().experiments() + 1, *next, inquiry().job.model),
                       next->prepare);
    });
  }

  // Takes one record of a JSON data file, and returns the warnings of its reading.
  Words tell(const std::string& line) {
    Words warnings;
    in_engine([&] {
      dialogue_->tell([&] {
        DataOptions options = data_options(inquiry().job, false);
        options.table = {};
        DataSet set = read_data({{"the measurement", line, {}}}, inquiry().job.model, options);
        if (has_signals(set.records)) refuse("a live run takes counts, and not signals");
        warnings = std::move(set.warnings);
        return std::move(set.records.at(0));
      });
    });
    return warnings;
  }

  void save(const nanobind::bytes& path, bool replace) {
    const std::string name = words_of({path})[0];
    in_engine([&] { dialogue_->save(name, replace, true); });
  }
  void resume(const nanobind::bytes& path) {
    const std::string name = words_of({path})[0];
    in_engine([&] { dialogue_->resume(name); });
  }

  [[nodiscard]] const Inquiry& inquiry() const { return dialogue_->inquiry(); }

 private:
  std::unique_ptr<Dialogue> dialogue_;
};

void translate(const std::exception_ptr& thrown, void* /*payload*/) {
  try {
    std::rethrow_exception(thrown);
  } catch (const Error& error) {
    const nanobind::object raised =
        nanobind::module_::import_("qhl._errors")
            .attr("from_engine")(static_cast<int>(error.fault()), to_text(error.what()));
    PyErr_SetObject(raised.type().ptr(), raised.ptr());
  }
}

}  // namespace
}  // namespace qhl::python

NB_MODULE(_engine, module) {  // NOLINT(performance-unnecessary-value-param)
  using namespace qhl::python;
  using nanobind::arg;
  nanobind::set_leak_warnings(false);  // a notebook's last traceback holds its objects to the end
  nanobind::register_exception_translator(translate);
  module.def("execute", execute_words, arg("words"), arg("texts"), arg("hooks"), arg("has_device"),
             arg("group").none());
  module.def("run_program", [](const std::vector<nanobind::bytes>& words) {
    return qhl::cli::run_program(words_of(words));
  });
  module.def("mpi_library", qhl::mpi_library);
  nanobind::class_<Conversation>(module, "Conversation")
      .def(nanobind::init<const std::vector<nanobind::bytes>&, const qhl::Texts&, bool,
                          std::optional<int>>(),
           arg("words"), arg("texts"), arg("certifies"), arg("group").none())
      .def("ask", &Conversation::ask)
      .def("tell", &Conversation::tell)
      .def("save", &Conversation::save)
      .def("resume", &Conversation::resume)
      .def("parameters",
           [](const Conversation& self) { return self.inquiry().job.model.parameter_names(); })
      .def("experiments", [](const Conversation& self) { return self.inquiry().experiments(); })
      .def("mean", [](const Conversation& self) { return self.inquiry().sampler.moments().mean; })
      .def("std",
           [](const Conversation& self) { return self.inquiry().sampler.moments().deviation(); });
}
