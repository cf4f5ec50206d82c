#include "io/support.hpp"
#include "model/pauli.hpp"

namespace qhl::data_test {
namespace {

TEST(Operators, EveryFormatGivesTheSameOperator) {
  const Operator expected = {{{{0, 'X'}, {1, 'Z'}}, 0.5}, {{{0, 'Y'}}, -0.25}, {{}, 2}};
  for (const char* text : {
           "0.5 X0 Z1 - 0.25 Y0 + 2",
           "0.25*X0*Z1 + .25 Z1 X0 - 2.5e-1 Y0 I1 + 2 I0",
           "0.5 [X0 Z1] +\n(-0.25+0j) [Y0] +\n2.0 []",
           "(0.5+1e-17j) [X0 Z1] +\n-0.25 [Y0] + [] + []",
           "[('ZX', (0.5+0j)), ('IY', (-0.25-0j)), ('II', 2),]",
           "[(np.str_('ZX'), np.complex128(0.5+0j)), ('IY', np.float64(-0.25)), ('II', 2+0j)]",
           R"([["ZX", 0.5], ["IY", -0.25], ["II", 2]])",
       }) {
    EXPECT_EQ(parse_operator(text, 2), expected) << text;
  }
  EXPECT_EQ(operator_from_labels({{"ZX", 0.5}, {"IY", -0.25}, {"II", 2}}, 2), expected);
}

TEST(Operators, CoefficientsAreReadAsPythonPrintsThem) {
  EXPECT_EQ(parse_coefficient("(0.5+0j)"), Complex(0.5, 0));
  EXPECT_EQ(parse_coefficient(" -2j "), Complex(0, -2));
  EXPECT_EQ(parse_coefficient("1e-3-4j"), Complex(1e-3, -4));
  for (const char* text : {"", "nan", "(inf+0j)", "(1+2)", "1 2", "(1"}) {
    EXPECT_THAT(refusal([&] { parse_coefficient(text); }), HasSubstr("expected")) << text;
  }
}

TEST(Operators, WhatIsNotAHermitianSumIsRefused) {
  for (const auto& item : Cases{{"(0.5+0.1j) [X0]", "not real"},
                                {"0.5j [X0]", "not real"},
                                {"0.5+0j [X0]", "in parentheses"},
                                {"[('IZ', 1j)]", "not real"},
                                {"1e308 X0 + 1e308 X0", "not finite"},
                                {"[('Z', 1)]", "has 1 characters"},
                                {"[('-Z', 1)]", "made of I, X, Y and Z"},
                                {"[('IZ', 1)] + X0", "nothing more"},
                                {"0.5 [X0", "expected ]"},
                                {"0.5 [X0] Z1", "expected +, -"},
                                {"1.0 [0^ 1]", "expected ]"},
                                {std::string("X0\0+ Z1", 7), "expected +, -"},
                                {"X0 Z0", "appears twice"},
                                {"X2", "no qubit 2"},
                                {" ", "empty"}}) {
    EXPECT_THAT(refusal([&] { parse_operator(item.first, 2); }), HasSubstr(item.second));
  }
  EXPECT_THAT(refusal([] { operator_from_labels({{"Z", {1, NAN}}}, 1); }), HasSubstr("not real"));
}

}  // namespace
}  // namespace qhl::data_test
