// The vector code of Tape.
#include <numbers>

#include "program/tape.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "program/tape_vector.cpp"
#include <hwy/foreach_target.h>

#include "base/vector_math-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace qhl::HWY_NAMESPACE {
namespace {

void run_instruction(const Tape::Instruction& instruction, const Tape::Inputs& inputs, double* rows,
                     std::size_t lanes, double* undefined) {
  using Op = Expression::Op;
  double* out = rows + instruction.row * kBlock;
  const auto fill = [&](const auto& value) HWY_ATTR {
    for (std::size_t i = 0; i < lanes; i += kLanes) store(value(i), out + i);
  };
  const auto constant = [&](double value)
                            HWY_ATTR { fill([&](std::size_t) HWY_ATTR { return all(value); }); };
  const auto map = [&](const auto& function) HWY_ATTR {
    const double* left = rows + instruction.left * kBlock;
    const double* right = rows + instruction.right * kBlock;
    fill([&](std::size_t i) HWY_ATTR {
      const Vec result = function(load(left + i), load(right + i));
      const auto finite = hn::Abs(result) < all(HUGE_VAL);
      store(hn::IfThenElse(finite, load(undefined + i), all(1)), undefined + i);
      return hn::IfThenElseZero(finite, result);
    });
  };
  const auto phase = [](Vec angle) HWY_ATTR {
    return turns<1>({angle * all(0.5 * std::numbers::inv_pi)})[0];
  };
  switch (instruction.op) {
    case Op::number:
      return constant(instruction.value);
    case Op::latent:
      return constant(inputs.latents[instruction.left]);
    case Op::duration:
      return constant(inputs.duration);
    case Op::time:
      if (inputs.times == nullptr) return constant(0);
      return fill([&](std::size_t i) HWY_ATTR { return load(inputs.times + i); });
    case Op::control:
      if (inputs.times == nullptr) return constant(inputs.controls[instruction.left]);
      return fill([&](std::size_t i) HWY_ATTR {
        return hn::MulAdd(load(inputs.times + i) - all(inputs.origin),
                          all(inputs.slopes[instruction.left]),
                          all(inputs.controls[instruction.left]));
      });
    case Op::add:
      return map([](Vec a, Vec b) HWY_ATTR { return a + b; });
    case Op::subtract:
      return map([](Vec a, Vec b) HWY_ATTR { return a - b; });
    case Op::multiply:
      return map([](Vec a, Vec b) HWY_ATTR { return a * b; });
    case Op::divide:
      return map([](Vec a, Vec b) HWY_ATTR { return a / b; });
    case Op::max:
      return map([](Vec a, Vec b) HWY_ATTR { return hn::Max(a, b); });
    case Op::min:
      return map([](Vec a, Vec b) HWY_ATTR { return hn::Min(a, b); });
    case Op::negate:
      return map([](Vec a, Vec) HWY_ATTR { return hn::Neg(a); });
    case Op::abs:
      return map([](Vec a, Vec) HWY_ATTR { return hn::Abs(a); });
    case Op::sqrt:
      return map([](Vec a, Vec) HWY_ATTR { return hn::Sqrt(a); });
    case Op::sin:
      return map([&](Vec a, Vec) HWY_ATTR { return phase(a).im; });
    case Op::cos:
      return map([&](Vec a, Vec) HWY_ATTR { return phase(a).re; });
    case Op::log:
      return map([](Vec a, Vec) HWY_ATTR { return logarithm(a); });
    case Op::exp:
      return map([](Vec a, Vec) HWY_ATTR {
        return hn::IfThenElse(a > all(700), all(HUGE_VAL), exponential(a));
      });
    default:  // rare enough to be left to the standard library
      return map([&](Vec a, Vec b) HWY_ATTR {
        std::array<std::array<double, kLanes>, 2> operands{};
        store(a, operands[0].data());
        store(b, operands[1].data());
        for (std::size_t k = 0; k < kLanes; ++k)
          operands[0][k] = Expression::compute(instruction.op, operands[0][k], operands[1][k]);
        return load(operands[0].data());
      });
  }
}

void run_instructions(const std::vector<Tape::Instruction>& instructions,
                      const Tape::Inputs& inputs, double* rows, std::size_t lanes,
                      double* undefined) {
  for (const Tape::Instruction& instruction : instructions)
    run_instruction(instruction, inputs, rows, lanes, undefined);
}

}  // namespace
}  // namespace qhl::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace qhl {

HWY_EXPORT(run_instructions);

void Tape::run(Stage stage, const Inputs& inputs, double* rows, std::size_t lanes,
               double* undefined) const {
  const std::vector<Instruction>& instructions = stages_.at(static_cast<int>(stage));
  if (instructions.empty()) return;
  HWY_DYNAMIC_DISPATCH(run_instructions)(instructions, inputs, rows, lanes, undefined);
}

}  // namespace qhl
#endif
