#pragma once

#include "assess/prediction.hpp"
#include "io/result/hdf5.hpp"

namespace qhl {

/// Writes /curves and /scans, each only if the prediction has any.
void write_scans(const hdf5::Writer& root, const Prediction& prediction, const Model& model);

}  // namespace qhl
