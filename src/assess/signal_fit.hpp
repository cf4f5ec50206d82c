#pragma once

#include "assess/goodness_of_fit.hpp"

namespace qhl {

/// The test of fit for averaged signals, at the best hypothesis `x`, which has used up `fitted`
/// degrees of freedom. Not collective.
///
/// Their chi-square says nothing where the width was fitted too, since a wrong model then only
/// widens it. So where the model gives the width, neighbours in a scan are also tested for missing
/// the curve on the same side.
FitTest test_signals(const Likelihood& likelihood, std::span<const Record> records,
                     const std::vector<double>& x, double fitted);

}  // namespace qhl
