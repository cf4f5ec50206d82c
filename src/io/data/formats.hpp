#pragma once

#include "io/data/row_reader.hpp"
#include "io/text_file.hpp"

// Each reader passes the file's rows to `reading.take`, in order. The file must not be blank.
namespace qhl::data {

/// A table with commas, semicolons, tabs or spaces between its cells.
void read_csv(const TextFile& file, const Reading& reading);

/// Whether the text starts, after any comments, like JSON records.
bool is_json(std::string_view text);

/// Records one after another, in a list, or in a list under the key `records`; or what
/// read_json_document() takes.
void read_json(const TextFile& file, const Reading& reading);

/// Qiskit's `Result.to_dict()`, the data of Qiskit Experiments, or an object of parallel lists.
void read_json_document(const TextFile& file, const Reading& reading);

}  // namespace qhl::data
