// A data file is refused, or gives records that can be written and read back unchanged.
// Sources: io/text_file.cpp io/data_*.cpp io/data/*.cpp
#include <cstdint>
#include <cstdlib>

#include "io/data_file.hpp"
#include "io/data_writer.hpp"
#include "support.hpp"

using fuzz::is_accepted;

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  static const qhl::Model model = fuzz::make_model();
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
