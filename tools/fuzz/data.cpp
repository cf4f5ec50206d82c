// A data file is refused, or gives records that can be written and read back unchanged.
// Sources: io/text_file.cpp io/data_*.cpp io/data/*.cpp
#include <cstdint>
#include <cstdlib>

#include "io/data_file.hpp"
#include "io/data_writer.hpp"
#include "support.hpp"

namespace {

using fuzz::is_accepted;

void read_and_write(const qhl::TextFile& file, const qhl::Model& model, qhl::DataOptions options) {
  qhl::DataSet data;
  is_accepted([&] { qhl::read_plan(file, model, options, qhl::RandomKey(1)); });
  if (!is_accepted([&] { data = qhl::read_data({file}, model, options); })) return;

  options.table = {};
  const std::string written = qhl::format_records(data.records, model, options.qiskit_order);
  const qhl::DataSet again = qhl::read_data({qhl::decode_text("written", written)}, model, options);
  if (qhl::format_records(again.records, model, options.qiskit_order) != written) std::abort();
  for (const qhl::Record& record : data.records) qhl::check_setting(model, record.experiment);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const qhl::Model plain = fuzz::make_model();
  static const qhl::Model driven = fuzz::make_driven_model();
  qhl::TextFile file;
  if (!is_accepted([&] { file = qhl::decode_text("input", {bytes, bytes + size}); })) return 0;
  qhl::DataOptions options{"++", "XX", size % 2 == 1};
  read_and_write(file, plain, options);
  options.controls["tau"] = {0, {{0, 1}, {2, 3}}};
  options.table = {{{"qubit", {"q0"}, {1}, {true}}}, {"run"}};
  read_and_write(file, driven, options);
  return 0;
}
