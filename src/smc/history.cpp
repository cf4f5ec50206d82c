#include "smc/history.hpp"

#include <algorithm>

namespace qhl {

const LogLikelihood& History::incoming(const Exponents& exponents) {
  const auto records =
      std::span(*records_).subspan(exponents.begin, exponents.end - exponents.begin);
  if (incoming_begin_ != exponents.begin || incoming_.size() != records.size()) {
    incoming_ = {};  // frees the old circuits first
    incoming_.append(*likelihood_, records, precision_for(*likelihood_, records));
    incoming_begin_ = exponents.begin;
  }
  return incoming_;
}

void History::compile_for_moves(std::span<const Record> records) {
  Precision precision = precision_for(*likelihood_, records);
  precision.rough = std::ranges::all_of(
      records, [](const Record& record) { return record.experiment.shots == 1; });
  tempered_.append(*likelihood_, records, precision);
}

const LogLikelihood& History::tempered(const Exponents& exponents) {
  const auto records = std::span(*records_).first(exponents.end);
  if (!likelihood_->shares_work()) {
    while (tempered_.size() < records.size())
      compile_for_moves(records.subspan(tempered_.size(), 1));
  } else if (tempered_.size() != records.size()) {
    tempered_ = {};
    compile_for_moves(records);
  }
  for (std::size_t r = 0; r < tempered_.size(); ++r) tempered_.set_power(r, exponents.of(r));
  return tempered_;
}

std::optional<std::vector<std::vector<Factor>>> History::factors(const Exponents& exponents,
                                                                 std::size_t dimension) {
  std::vector<std::vector<Factor>> by_parameter(dimension);
  for (std::size_t r = 0; r < exponents.end; ++r) {
    if (r == factors_.size()) factors_.push_back(likelihood_->factorise((*records_)[r]));
    if (!factors_[r]) return std::nullopt;
    for (Factor factor : *factors_[r]) {
      factor.power *= exponents.of(r);
      if (factor.power > 0) by_parameter[factor.parameter].push_back(factor);
    }
  }
  return by_parameter;
}

}  // namespace qhl
