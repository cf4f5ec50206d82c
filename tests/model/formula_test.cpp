#include <numbers>

#include "model/formula.hpp"
#include "support.hpp"

namespace qhl::model_test {
namespace {

Operator operator_from(const std::string& formula) {
  const Generator sum = model_of(with_formula(formula)).physics.hamiltonian;
  return sum.empty() ? Operator() : sum.at(0).op;
}

TEST(Formulas, FollowTheUsualRulesOfArithmetic) {
  const double a = 0.7;
  const std::vector<std::pair<std::string, double>> cases = {
      {"1 - a - 3 * a / 4 / 5", 1 - a - 3 * a / 4 / 5},
      {"-a^2", -(a * a)},
      {"2^a^2", std::pow(2, a * a)},
      {"a^-2 * -+3", -3 / (a * a)},
      {"1.5e-1 + .5 * pi / a", 0.15 + 0.5 * std::numbers::pi / a},
      {"sin(a) + 2*cos(a) + 3*tan(a)", std::sin(a) + 2 * std::cos(a) + 3 * std::tan(a)},
      {"exp(a) * log(a) / sqrt(a)", std::exp(a) * std::log(a) / std::sqrt(a)},
      {"abs(-a) + tanh(a) / erf(a)", a + std::tanh(a) / std::erf(a)}};
  for (const auto& [text, expected] : cases) {
    const Model model = model_of(with_formula("(" + text + ") * Z0", "prior.a = 0.7"));
    const Summand& summand = model.physics.hamiltonian.at(0);
    EXPECT_NEAR(value_at(summand.coefficient, {a}) * summand.op.begin()->second, expected, 1e-14)
        << text;
  }
}

TEST(Formulas, OperatorsObeyTheirAlgebra) {
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"N0", "-0.5 Z0"},
      {"Raise0 Lower0", "-0.5 Z0"},
      {"Lower0 * Raise0", "0.5 Z0"},
      {"4 N0 N1", "Z0 Z1 - Z0 - Z1"},
      {"Lower0 + Raise0", "X0"},
      {"X0 Y0 X1 Y1", "-Z0 Z1"},
      {"Y0 Z0 X1 Z1", "X0 Y1"},
      {"Z0 Lower0 + Raise0 Z0", "X0"},
      {"(X0 + Z1)^2 / 2", "X0 Z1"},
      {"2 (Raise0 Lower1 + Lower0 Raise1)", "X0X1 + Y0Y1"},
      {"1/2 X0Y1 + Lower0^2", "0.5 X0 Y1"}};
  for (const auto& [formula, expected] : cases)
    EXPECT_EQ(operator_from(formula), parse_operator(expected, 2)) << formula;
}

TEST(Formulas, AParameterTimesNumbersIsOneLinearSummand) {
  for (const char* formula : {"J * (X0 X1 + Y0 Y1) / 2", "J*Raise0 Lower1 + J*Lower0 Raise1",
                              "J / 2 X0 X1 - Y0 Y1 * (-0.5 * J) + 3"}) {
    const Model model = model_of(with_formula(formula, "prior.J = 1"));
    ASSERT_EQ(model.physics.hamiltonian.size(), 1) << formula;
    EXPECT_EQ(model.physics.hamiltonian[0].coefficient, Expression::symbol(Op::parameter, 0));
    EXPECT_EQ(model.parameters[0].op, "0.5 X0 X1 + 0.5 Y0 Y1");
  }
}

TEST(Formulas, OnlyTheWholeSumMustBeHermitian) {
  const std::string head = "model.qubits = 1\nprior = { a = 1, b = 2 }\nmodel.hamiltonian = ";
  const Model model = model_of(head + "['a * b * Raise0', 'b * a * Lower0']");
  double weight = 0;
  for (const Summand& summand : model.physics.hamiltonian) {
    EXPECT_EQ(summand.op.size(), 1);
    weight += value_at(summand.coefficient, {1, 2}) * summand.op.at({{0, 'X'}});
  }
  EXPECT_EQ(weight, 2);
  expect_refusals(
      {{head + "['Z0', 'a * Raise0', 'b * Lower0']",
        "job.toml:3:33: model.hamiltonian: the sum is not Hermitian"},
       {head + "'a * b * X0 Y0'", "not Hermitian"},
       {head + "'a * b * (exp(-1e4 * t) * Raise0 + exp(-2e4 * t) * Lower0)'", "not Hermitian"}});
}

TEST(Formulas, AMistakeIsRefusedAtItsColumn) {
  const auto at = [](int column, const std::string& formula, const std::string& message) {
    return std::pair(with_formula(formula, "prior = { gain = 1, default = 1 }"),
                     fmt::format("job.toml:2:{}: model.hamiltonian: {}", 21 + column, message));
  };
  expect_refusals({
      at(5, "2 * gian * X0", "unknown name \"gian\"; the nearest known name is gain"),
      at(8, "gain * z1", "unknown name \"z1\"; the nearest known name is Z1"),
      at(5, "0 * oops + X0", "unknown name \"oops\""),
      at(1, "sine(gain) * X0", "\"sine\" is not a function; the nearest is sin"),
      at(8, "gain * (X0 + X1", "this ( is never closed"),
      at(3, "X0) * gain", "this ) closes nothing"),
      at(7, "gain *", "expected a number, a name or ( at the end"),
      at(6, "gain**2 * X0", "expected a number, a name or ( at \"*2 * X0\"; a power is written ^"),
      at(2, "2gain * X0", "expected one of + - * / ^"),
      at(8, "gain * X2", "\"X2\" acts on no qubit; the qubits are 0 to 1"),
      at(5, "cos(X0)", "X0 is an operator, and cannot be the argument of a function"),
      at(8, "gain / X0", "X0 is an operator, and cannot be a divisor"),
      at(1, "X0^gain", "X0 is an operator, and its power must be a whole number"),
      at(2, "1/0 * X0", "the result of this operation is not a finite number"),
      at(1, "1e999 * X0", "expected a finite number"),
      at(1, "gain", "the formula holds no operator"),
      at(1, "", "the formula is empty"),
      at(2, "X{j}", "{j} is the other end of an edge"),
      at(2, "X{k}", "expected one of + - * / ^ at \"{k}\"; a pattern is {i}"),
  });
}

TEST(Formulas, ColumnsAreThoseOfTheFileWhateverTheQuoting) {
  const std::string head = "[model]\nqubits = 12\nconstants.'Ω' = 1\nhamiltonian = ";
  expect_refusals({
      {head + "[\n  'X0', \"Ω * Z0 + oops * Z1\",\n]", "job.toml:5:19: "},
      {head + "\"\"\"\nX0 +\r\n  Z0 * \\\n    oops\"\"\"", "job.toml:7:5: "},
      {head + "'''X0 +\n oops * Z0'''", "job.toml:5:2: "},
      {head + "\"\\u03A9\\t* oops * X0\"", "job.toml:4:26: "},
      {head + "'Z{i} Z{j} * x{j}'\n[prior]\nx1 = 1",
       "job.toml:4:28: model.hamiltonian (i = 1, j = 2): "},
  });
  const JobSource changed = {
      "job.toml", head + "'X0'", "", {parse_override("model.hamiltonian=X0 * oops")}};
  EXPECT_THAT(refusal([&] { read_job(changed); }),
              HasSubstr("model.hamiltonian, column 6: unknown"));
}

TEST(Formulas, SizesPastTheLimitsAreRefused) {
  const auto repeated = [](const std::string& piece, std::size_t count) {
    std::string text;
    while (count-- > 0) text += piece;
    return text;
  };
  std::string wide = "1";
  for (int q = 0; q < 30; ++q) wide += fmt::format(" (X{0} + Z{0})", q);
  expect_refusals({
      {with_formula("X0" + repeated(" ", kLongestFormula)), "the limit is 20000"},
      {with_formula(repeated("(", 5000)), "limited to 64 levels"},
      {with_formula(repeated("-", 5000)), "limited to 64 levels"},
      {with_formula(repeated("X0+", 2000) + "X0"), "limited to 1000 operations"},
      {"model = { qubits = 30, hamiltonian = '" + wide + "' }", "limited to 200000 factors"},
  });
  EXPECT_EQ(operator_from(repeated("X0+", 999) + "X0"), parse_operator("1000 X0", 2));
}

TEST(Expressions, EqualStructuresAreEqualAndSubstitutionFolds) {
  const Expression x = Expression::symbol(Op::parameter, 3);
  const Expression c = Expression::symbol(Op::control, 1);
  const Expression e = 2 * x + c * Expression::apply(Op::sin, Expression::symbol(Op::time));
  EXPECT_THAT(e.symbols(Op::parameter), ElementsAre(3));
  EXPECT_FALSE(e.depends_on(Op::latent));
  const Expression off = e.substituted([](Op kind, std::size_t) {
    return kind == Op::control ? std::optional<Expression>(0) : std::nullopt;
  });
  EXPECT_EQ(off, 2 * Expression::symbol(Op::parameter, 3));
  EXPECT_EQ(Expression::Hash()(off), Expression::Hash()(2 * x));
  EXPECT_FALSE(off == 3 * x);
}

}  // namespace
}  // namespace qhl::model_test
