#include "model/setting.hpp"

namespace qhl {
namespace {

auto tied_fields(const Experiment& experiment) {
  return std::apply([&](const auto&... field) { return std::tie(experiment.*field.member...); },
                    kSettingFields);
}

// Hands the bytes of a value to `sink`. Every list starts with its length, so that different
// values never give the same bytes.
template <typename Sink>
struct ByteWalk {
  Sink sink;

  template <typename T>
  void raw(T value) const {
    sink(std::string_view(reinterpret_cast<const char*>(&value), sizeof value));
  }
  void operator()(double value) const { raw(value + 0.0); }  // -0 + 0 is 0
  void operator()(const std::string& text) const {
    sink(std::string_view(text.c_str(), text.size() + 1));
  }
  void operator()(const Control& control) const {
    (*this)(control.value);
    (*this)(control.points);
  }
  void operator()(const PauliPulse& pulse) const {
    (*this)(pulse.time);
    (*this)(pulse.paulis);
  }
  void operator()(const Controls::value_type& entry) const {
    (*this)(entry.first);
    (*this)(entry.second);
  }
  template <typename List>
  void operator()(const List& list) const {
    raw(static_cast<std::uint32_t>(list.size()));
    for (const auto& item : list) (*this)(item);
  }
};

template <typename Sink>
void walk_bytes(const Experiment& experiment, Sink sink) {
  const ByteWalk<Sink> walk{sink};
  for_each_field(experiment, [&](std::string_view /*name*/, const auto& value) { walk(value); });
}

}  // namespace

bool same_setting(const Experiment& a, const Experiment& b) {
  return tied_fields(a) == tied_fields(b);
}

bool setting_before(const Experiment& a, const Experiment& b) {
  return tied_fields(a) < tied_fields(b);
}

void make_setting_key(const Experiment& experiment, std::string& key) {
  key.clear();
  walk_bytes(experiment, [&](std::string_view bytes) { key += bytes; });
}

std::size_t setting_bytes(const Experiment& experiment) {
  constexpr std::size_t kTreeLinkBytes = 32;  // of a node of std::map
  std::size_t total = experiment.controls.size() * (sizeof(Controls::value_type) + kTreeLinkBytes) +
                      experiment.pauli_pulses.size() * sizeof(PauliPulse);
  walk_bytes(experiment, [&](std::string_view bytes) { total += bytes.size(); });
  return total;
}

}  // namespace qhl
