#include "io/data/row.hpp"

#include "base/error.hpp"
#include "io/data/cells.hpp"

namespace qhl::data {

bool RowCursor::first_time(Topic topic) {
  const unsigned bit = 1U << static_cast<unsigned>(topic);
  return (std::exchange(warned_, warned_ | bit) & bit) == 0;
}

void RowCursor::warn(const std::string& message) {
  warnings_.push_back(fmt::format("{}: {}", row.place.text(), message));
}

std::string_view RowCursor::cell(const Column& column) {
  row.place.column = column.name;
  const std::string_view text = plain_text(row.cells[column.index]);
  if (is_spreadsheet_error(text) || text.starts_with('=')) {
    const bool is_state = row.layout->prepare && row.layout->prepare->index == column.index;
    refuse("{} is a spreadsheet's error value or formula{}", quote(text),
           is_state ? ", which is what becomes of a state like +++; import the original file again "
                      "with this column as text"
                    : "");
  }
  return text;
}

std::string_view RowCursor::required_cell(const Column& column) {
  const std::string_view text = cell(column);
  if (text.empty()) refuse("the value is empty; every row must give its own");
  return text;
}

std::string RowCursor::note_spelling(Spelled spelled, std::string_view written, Spelling spelling) {
  if (spelled.padded && first_time(Topic::padding)) {
    warn(fmt::format(
        "{} is too short, as if a spreadsheet had dropped leading zeros; such outcomes and states "
        "are padded with 0 on the left, which is wrong for a state that began with + or -",
        quote(written)));
  }
  if (spelled.like_qiskit && !spelling.qiskit_order && first_time(Topic::bit_order)) {
    warn(fmt::format(
        "{} looks like Qiskit's, but is read with qubit 0 on the left; --bit-order qiskit reads it "
        "from the right",
        quote(written)));
  }
  return std::move(spelled.text);
}

}  // namespace qhl::data
