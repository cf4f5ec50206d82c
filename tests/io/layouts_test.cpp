// The layouts of other tools, and the job's table [data].
#include "io/support.hpp"

namespace qhl::data_test {
namespace {

DataOptions for_table(DataTable table) {
  DataOptions options = job_defaults();
  options.table = std::move(table);
  return options;
}

TEST(Layouts, OutcomesMayBeListsLettersOrAColumnForEachQubit) {
  expect_records({
      {"time,outcome,count\n1,\"[0, 1, 1]\",4\n1,\"(1,0,0)\",2\n1,[0 0 1],1",
       "1 +++ XXX 001:1 011:4 100:2"},
      {"time,outcome\n1,grr", "1 +++ XXX 011:1"},
      {"time,q2,q0,Qubit 1\n1,1,0,True\n1,0.0,1,false", "1 +++ XXX 011:1 100:1"},
      {"time,measure,q0,q1,q2\n1,XIZ,1,,0", "1 +++ XIZ 10:1"},
      {"time,measure,00 count,10_count\n1,XXI,3,4", "1 +++ XXI 00:3 10:4"},
      {"time,measure,false_count,true_count\n1,XII,3,4", "1 +++ XII 0:3 1:4"},
      {"time,outcome,q0,signal\n1,011,5,7", "1 +++ XXX 011:1"},
      {"repeated_rows,time,outcome\n3,1,011", "1 +++ XXX 011:3"},
  });
  expect_refusals({
      {"time,outcome\n1,gre", "empty site"},
      {"time,outcome\n1,\"[0, 2, 1]\"", "not a bit"},
      {"time,q1,q2,q3\n1,0,0,0", "names no qubit"},
      {"time,q0,q2\n1,0,0", "no column q1"},
      {"time,outcome\n1,6", "data.outcomes"},
  });
}

TEST(Layouts, IntegerOutcomesHaveQubitZeroAsTheirHighestBit) {
  const DataOptions options = for_table({.where = {}, .ignore = {}, .integer_outcomes = true});
  EXPECT_EQ(shown(read("time,outcome\n1,6\n1,1", options)), "1 +++ XXX 001:1 110:1");
  for (const char* outcome : {"8", "011", "-1"})
    EXPECT_THAT(refusal([&] { read(std::string("time,outcome\n1,") + outcome, options); }),
                HasSubstr("below 2^3"));
}

TEST(Layouts, ProbabilitiesBecomeCountsOnceHoweverManyOutcomesAreListed) {
  expect_records({
      {"time,measure,probability,shots\n1,XII,0.25,8", "1 +++ XII 0:6 1:2"},
      {"time,measure,outcome,probability,shots\n1,XII,0,0.25,8", "1 +++ XII 0:2 1:6"},
      {"time,measure,outcome,probability,shots\n1,XII,0,0.25,8\n1,XII,1,0.75,8",
       "1 +++ XII 0:2 1:6"},
      {"time,outcome,probability,shots\n1,000,0.25,8\n1,011,0.75,8", "1 +++ XXX 000:2 011:6"},
  });
  expect_refusals({
      {"time,outcome,probability,shots\n1,011,0.75,8", "add up to 0.75"},
      {"time,measure,outcome,probability,shots\n1,XII,0,0.25,8\n1,XII,1,0.5,8", "add up to 0.75"},
      {"time,probability,shots\n1,0.25,8", "needs the column \"outcome\""},
      {"time,measure,probability,shots\n1,XII,25,8", "between 0 and 1"},
      {"time,measure,probability\n1,XII,0.25", "shots are needed"},
  });
  EXPECT_THAT(read("time,measure,probability,shots\n1,XII,0.3123,10").warnings,
              ElementsAre(HasSubstr("no share of 10 shots")));
}

TEST(Layouts, TheTwoProbabilitiesOfABitFindEachOtherInAnyOrder) {
  const std::string header = "time,measure,outcome,probability,shots,repeated_rows\n";
  expect_records({
      {header + "1,XII,0,0.4,10,1\n1,XII,0,0.3,10,1\n1,XII,1,0.6,10,1\n1,XII,1,0.7,10,1",
       "1 +++ XII 0:7 1:13"},
      {header + "1,XII,0,0.4,10,2\n1,XII,1,0.6,10,1\n1,XII,1,0.6,10,1", "1 +++ XII 0:8 1:12"},
      {header + "1,XII,0,1,10,1\n1,XII,1,1,10,1", "1 +++ XII 0:10 1:10"},
      {header + "1,XXI,00,0.4,10,2\n1,XXI,01,0.6,10,1\n1,XXI,10,0.6,10,1",
       "1 +++ XXI 00:8 01:6 10:6"},
  });
  expect_refusals({{header + "1,XII,0,0.4,10,1\n1,XII,1,0.6,1000,1", "of 10 shots"}});
}

TEST(Layouts, AnOutcomeWhoseColumnIsBlankGetsAWarning) {
  EXPECT_THAT(read("time,measure,n0,n1\n1,XII,3,\n2,XII,4,").warnings,
              ElementsAre(HasSubstr(R"("n1" is empty in every row)")));
  EXPECT_THAT(read("time,measure,n0,n1\n1,XII,3,\n2,XII,4,0").warnings, IsEmpty());
}

TEST(Layouts, SignalsKeepEachReadingAndNeedAWidth) {
  expect_records({{"time,signal,sigma\n1,0.9,0.1\n1,-3,0.2", "1 +++ XXX -3~0.2 0.9~0.1"}});
  expect_refusals({
      {"time,signal\n1,0.9", "noise.signal_sigma"},
      {"time,signal,sigma\n1,0.9,0", "above 0"},
      {R"({"time": 1, "signal": 1, "sigma": 1} {"time": 2, "outcome": "000"})",
       "cannot be in one fit"},
  });
}

TEST(Layouts, TheJobNamesColumnsAndUnits) {
  DataTable table;
  table.columns = {{"time", "Wait (ns)"}, {"count", "hits"}};
  EXPECT_EQ(shown(read("time,Wait (ns),outcome,hits\n9,500,011,4", for_table(table))),
            "0.5 +++ XXX 011:4");
  table.columns = {{"time", "waitNs"}};
  EXPECT_EQ(shown(read("waitNs,outcome\n500,011", for_table(table))), "0.5 +++ XXX 011:1");
  table.columns = {{"time", "T (min)"}};
  EXPECT_THAT(refusal([&] { read("T (min),outcome\n5,011", for_table(table)); }),
              HasSubstr("is unknown"));
  table = {.where = {}, .ignore = {}, .time_unit = "dt", .dt = 0x1p-30};
  EXPECT_DOUBLE_EQ(read("time,outcome\n1024,011", for_table(table)).records[0].experiment.time,
                   1e6 * 0x1p-20);
  EXPECT_EQ(shown(read("time_ns,outcome\n500,011", for_table(table))), "0.5 +++ XXX 011:1");
  EXPECT_EQ(shown(read("outcome,count\n011,2", for_table({.where = {}, .ignore = {}, .time = 3}))),
            "3 +++ XXX 011:2");
  expect_refusals({{"delay_dt,outcome\n1,011", "data.dt"},
                   {"# delays in dt\ndelay,outcome\n1,011", "data.dt"}});
}

TEST(Layouts, QiskitsJsonHasItsOwnBitOrderAndSeconds) {
  expect_records({
      {R"([{"job_id": "a", "counts": {"001": 2}, "metadata": {"xval": 5, "unit": "ns"}}])",
       "0.005 +++ XXX 100:2"},
      {R"({"results": [{"data": {"counts": {"0x1": 2}}, "header": {"metadata": {"xval": 1e-6}}}]})",
       "1 +++ XXX 100:2"},
      {R"({"time": 1, "counts": {"001": 2}, "metadata": {"xval": 5}})", "1 +++ XXX 001:2"},
      {R"({"delays": [1, 2], "prepare": "000", "counts": [{"001": 2}, {"010": 1}]})",
       "1 000 XXX 001:2; 2 000 XXX 010:1"},
  });
  expect_refusals({
      {R"({"delays": [1, 2], "counts": [{"001": 2}]})", "entries"},
      {R"([{"memory": [], "metadata": {"xval": 5}}])", "no counts"},
      {R"([{"prepare": "00+", "counts": {"001": 2}, "metadata": {"xval": 5}}])", "beside"},
      {R"({"delays": [1], "counts": [{"001": 2, "001": 3}]})", "twice"},
  });
  EXPECT_THAT(read(R"([{"counts": {"001": 2}, "metadata": {"xval": 5, "series": "X"}},
                       {"counts": {"001": 2}, "metadata": {"xval": 5, "series": "Y"}}])")
                  .pooled_columns,
              ElementsAre("series"));
}

}  // namespace
}  // namespace qhl::data_test
