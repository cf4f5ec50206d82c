#pragma once

#include "io/job/document.hpp"

namespace qhl {

/// Reads [data], which may be absent.
DataTable read_data_table(const Value& root, const Model& model);

}  // namespace qhl
