#include "io/support.hpp"

namespace qhl::data_test {
namespace {

TEST(Json, ListsLinesAndWrappersGiveTheSameRecords) {
  const std::string a = R"({"time": 0.103, "counts": {"011": 200, "000": 0}, "invert": null})";
  const std::string b = R"({"counts": {"011": 1.0}, "Time [ns]": 103, "shots": 1, "x": [{}]})";
  for (const std::string& text :
       {fmt::format("{}\n\n{}\n", a, b), fmt::format("// run 5\n[{},\n{}]", a, b),
        fmt::format(R"({{"by": "me", "records": [{}, {}], "v": [1]}})", a, b),
        a + R"({"time": "103", "time_unit": "ns", "outcome": "011"} {"time": 5, "counts": {}})"}) {
    EXPECT_EQ(shown(read(text)), "0.103 +++ XXX 011:201") << text;
  }
}

TEST(Json, TakesTheKeysOfTheDeviceProtocol) {
  const DataSet data =
      read(R"({"protocol":1,"id":17,"time":3.2,"prepare":"+0r","measure":"XZI","shots":1,)"
           R"("invert":{"J1_2":0.1},"counts":{"01":1}})");
  EXPECT_EQ(shown(data), "3.2 +0r XZI [0 0.1] 01:1");
  EXPECT_THAT(data.warnings, IsEmpty());
}

TEST(Json, QiskitKeysFollowTheBitOrderAndWarnWithoutIt) {
  const std::string text = R"({"time": 1, "counts": {"0 01": 5, "0x6": 7}})";
  const DataSet mirrored = read(text, job_defaults(true));
  EXPECT_EQ(shown(mirrored), "1 +++ XXX 011:7 100:5");
  EXPECT_THAT(mirrored.warnings, IsEmpty());
  EXPECT_EQ(shown(read(text)), "1 +++ XXX 001:5 110:7");
  EXPECT_THAT(read(text).warnings, ElementsAre(HasSubstr("--bit-order qiskit")));
}

TEST(Json, ARecordThatAloneLacksItsSettingIsWarnedAbout) {
  EXPECT_THAT(
      read(R"({"time":1,"measure":"ZZZ","outcome":"000"} {"time":1,"outcome":"000"})").warnings,
      ElementsAre(HasSubstr("only some records")));
}

TEST(Json, AWrongRecordIsRefusedWithItsLine) {
  const std::string top = "{\"time\": 1, \"counts\": {\"000\": 1}}\n";
  expect_refusals({
      {top + R"({"time": NaN})", "d.csv:2: not valid JSON"},
      {top + R"({"time": 1e999})", "outside the range"},
      {top + R"({"time": 1, "counts": {"000": 1})", "d.csv:2: not valid JSON"},
      {top + R"({"time": null, "counts": {}})", "d.csv:2: time: the value is empty"},
      {top + R"({"time": [1], "counts": {}})", "d.csv:2: time: \"<a list>\""},
      {top + R"({"time": 1, "time": 2, "counts": {}})", "mean the same"},
      {top + R"({"time": 1, "counts": {"000": 1, "000": 2}})", "has two counts"},
      {top + R"({"time": 1, "counts": {"000": 0.5}})",
       "d.csv:2: counts.000: \"0.5\" is not a whole"},
      {top + R"({"time": 1, "counts": {"000": null}})", "is null"},
      {top + R"({"time": 1, "counts": {"1": 5}})", "has 1 bits"},
      {top + R"({"time": 1, "counts": {"0x8": 5}})", "needs 4 bits"},
      {top + R"({"time": 1, "counts": {"000": 5}, "shots": 6})", "the total is 6"},
      {top + R"({"time": 1, "counts": {"000": 5}, "outcome": "000"})", "keep one"},
      {top + R"({"time": 1, "counts": {}, "invert": [1, 2]})", "names no parameter"},
      {top + "{}", "d.csv:2: there is no \"time\""},
      {top + "17", "is not a record"},
      {R"({"time_unit": "ns", "records": []})", "give it in each record"},
      {R"({"records": [], "measure": "ZZZ"})", "give it in each record"},
      {"[]", "there are no shots"},
  });
}

}  // namespace
}  // namespace qhl::data_test
