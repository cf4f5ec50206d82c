#include "python/engine/hooks.hpp"

#include <nanobind/stl/string.h>

namespace qhl::python {
namespace {

// Taking Python's lock may mean waiting for another thread, so it is done only this often.
constexpr double kSecondsBetweenCalls = 0.05;

}  // namespace

nanobind::str to_text(std::string_view text) {
  return nanobind::steal<nanobind::str>(
      PyUnicode_DecodeUTF8(text.data(), std::ssize(text), "replace"));
}

// Returns whether the action came to its end.
template <typename Action>
bool Hooks::guarded(const Action& action) const {
  const nanobind::gil_scoped_acquire lock;
  try {
    action();
    return true;
  } catch (nanobind::python_error& error) {
    if (!raised_) raised_.emplace(std::move(error));
    return false;
  }
}

void Hooks::progress(const Progress& progress) {
  if (since_progress_.seconds() < kSecondsBetweenCalls) return;
  since_progress_ = Stopwatch();
  guarded([&] {
    target_.attr("progress")(progress.unit, progress.done, progress.total, progress.detail);
  });
}

void Hooks::note(const std::string& text) {
  guarded([&] { target_.attr("note")(to_text(text)); });
}

void Hooks::print(const std::string& text) {
  guarded([&] { target_.attr("print")(to_text(text)); });
}

void Hooks::warn(const std::vector<std::string>& warnings) {
  for (const std::string& warning : warnings)
    guarded([&] { target_.attr("warn")(to_text(warning)); });
}

void Hooks::saved(const std::string& /*path*/, bool /*finished*/) {}  // Python has chosen the path

bool Hooks::stop_requested() const {
  if (!raised_ && since_signals_.seconds() >= kSecondsBetweenCalls) {
    since_signals_ = Stopwatch();
    guarded([] {
      if (PyErr_CheckSignals() != 0) throw nanobind::python_error();
    });
  }
  return raised_.has_value();
}

std::string Hooks::respond(const std::string& request) {
  std::string reply;
  if (!guarded([&] { reply = nanobind::cast<std::string>(target_.attr("respond")(request)); }))
    throw std::runtime_error("its function raised an exception");
  return reply;
}

void Hooks::raise_kept() {
  if (raised_) throw nanobind::python_error(*raised_);
}

}  // namespace qhl::python
