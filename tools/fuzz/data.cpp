// A data file is refused, or gives records that can be written and read back unchanged.
#include <cstdint>
#include <cstdlib>

#include "base/error.hpp"
#include "io/data_file.hpp"
#include "io/data_writer.hpp"

namespace {

qhl::Model make_model() {
  qhl::Model model;
  model.hamiltonian.qubits = 2;
  qhl::add_preset(model.hamiltonian, "transverse-ising", {{0, 1}});
  model.states["bell"] = {0.6, 0, 0, 0.8};
  model.time_unit = "us";
  return model;
}

template <typename Action>
bool is_accepted(const Action& action) {
  try {
    action();
    return true;
  } catch (const qhl::Error& error) {
    if (error.fault() != qhl::Fault::bad_input) throw;
    return false;
  }
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const qhl::Model model = make_model();
  const qhl::DataOptions options{"++", "XX", size % 2 == 1};
  qhl::TextFile file;
  qhl::DataSet data;
  if (!is_accepted([&] { file = qhl::decode_text("input", {bytes, bytes + size}); })) return 0;
  is_accepted([&] { qhl::read_plan(file, model, options, qhl::RandomKey(1)); });
  if (!is_accepted([&] { data = qhl::read_data({file}, model, options); })) return 0;

  const std::string written = qhl::format_records(data.records, model, options.qiskit_order);
  const qhl::DataSet again = qhl::read_data({qhl::decode_text("written", written)}, model, options);
  if (qhl::format_records(again.records, model, options.qiskit_order) != written) std::abort();
  return 0;
}
