// A formula is refused, or multiplies out to finite weights, with coefficients whose values lie in
// their enclosures.
// Sources: model/formula.cpp model/pattern.cpp model/algebra.cpp model/generator_sum.cpp
// Sources: model/interval.cpp
#include <cstdint>
#include <cstdlib>

#include "model/generator_sum.hpp"
#include "support.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* bytes, std::size_t size) {
  using qhl::Expression;
  qhl::Generator generator;
  fuzz::is_accepted([&] {
    const qhl::FormulaText text({bytes, bytes + size}, [&](std::size_t offset) {
      if (offset > size) std::abort();
      return std::string();
    });
    const qhl::Formula formula(text, {1, 10});
    const auto meanings = [](const qhl::Word& word) {
      return word.text == "c" ? 2 : Expression::symbol(Expression::Op::parameter, word.text.size());
    };
    std::size_t factors = 0;
    qhl::GeneratorSum sum;
    sum.add(qhl::operator_of(formula, meanings, 11, factors), formula);
    generator = sum.finish();
  });
  for (const auto& [coefficient, op, origin] : generator) {
    for (const auto& [pauli, weight] : op) {
      if (pauli.empty() || !std::isfinite(weight)) std::abort();
    }
    const qhl::Interval bounds = qhl::enclose(coefficient, [](Expression::Op, std::size_t) {
      return qhl::Interval{-0.5, 2};
    });
    for (const double x : {-0.5, 0.0, 0.3, 2.0}) {
      const double value = coefficient.evaluate([&](Expression::Op, std::size_t) { return x; });
      if (bounds.is_finite() && !(value >= bounds.low && value <= bounds.high)) std::abort();
    }
  }
  return 0;
}
