#include "io/support.hpp"

namespace qhl::data_test {
namespace {

TEST(Csv, OrdinaryFilesGiveTheRecordsOfTheCleanOneWithoutWarnings) {
  DataOptions options = job_defaults();
  options.table.ignore = {"note"};  // which differs between two rows that are added up
  for (const char* text : {
           "time_us,prepare,measure,outcome,count\n0.103,0+r,ZXY,011,201\n",
           "time;prepare;measure;outcome;count\r\n0,103;0+r;ZXY;011;201,0",
           "time\tprepare\tmeasure\toutcome\tcount\r0.103\t0+r\tZXY\t011\t201.0\r",
           "  time (us)  prepare measure outcome count\n 0.103 \t 0+r  ZXY 011 2.01e2 \n",
           "\"time\",\"prepare\",measure,outcome,count\n\"0,103\",\"0+r\", \"ZXY\" ,\"011\",201\n",
           "Delay [\xC2\xB5s] , Initial State,BASIS,Bit string,Shots\n1.03E-1,0+R,zxy,011,201\n",
           "\"Time\n(ns)\",prepare,measure,outcome,count\n103,0+r,ZXY,011,201\n",
           "time,prepare,measure,outcome,count\n[ns],,,,shots\n103,0+r,ZXY,011,201\n",
           "time_us,prepare,measure,outcome,count\n-,-,-,-,shots\n0.103,0+r,ZXY,011,201\n",
           "time,unit,prepare,measure,outcome,count\n103,ns,0+r,ZXY,011,201\n",
           ("sep=;\nRabi time and outcome\nShots;512\n\ntime;prep;meas;outcome;count\n"
            "0.103;0+r;ZXY;011;201\n"),
           "# 5\" wafer\n# time prepare measure outcome count\n0.103 0+r ZXY 011 201\n# end\n",
           ",,,,,,\n,time,,prepare,measure,outcome,count,\n,,,\n7,0.103,,0+r,ZXY,011,201,ok\n,,\n",
           ("time,prepare,measure,outcome,count,note\n#####\n\"# a, b\",,\n#9,000,ZZZ,000,5,\n"
            "0.103,0+r,ZXY,011,200,\"two\nlines, \"\"x\"\"\"\n0.103,0+r,ZXY,011,1,5\" wafer\n"),
           ("time,prepare,measure,outcome,count\n0.103,'0+r,ZXY,=\"011\",200\n"
            "time,prepare,measure,outcome,count\n0.103\u00A0,0+r,ZXY,0b011,1\n"),
           "time,prepare,measure,outcome,shots,count\n0.103,0+r,ZXY,011,512,201\n",
           "time,prepare,measure,000,011,111,shots\n0.103,0+r,ZXY,0,201,,201\n",
           "time,prepare,measure,count_000,N011,|111>\n0.103,0+r,ZXY,0,201,0\n",
       }) {
    SCOPED_TRACE(text);
    const DataSet data = read(text, options);
    EXPECT_EQ(shown(data), "0.103 0+r ZXY 011:201");
    EXPECT_THAT(data.warnings, IsEmpty());
  }
}

TEST(Csv, AUnitShiftsTheDecimalExponentSoThatTimesAreRoundedOnce) {
  ASSERT_NE(103 * 1e-3, 0.103);
  expect_records({{"time_ns,outcome\n103,000", "0.103 +++ XXX 000:1"},
                  {"Time in seconds,outcome\n1.03e-7,000", "0.103 +++ XXX 000:1"},
                  {"t/ms,outcome\n0.000103,000", "0.103 +++ XXX 000:1"},
                  {"time_\xB5s,outcome\n0.103,000", "0.103 +++ XXX 000:1"}});
}

TEST(Csv, AUnitNeedsOneInTheModel) {
  Model model = line_model();
  model.time_unit.clear();
  EXPECT_THAT(refusal([&] { read("time_ns,outcome\n1,000", job_defaults(), model); }),
              AllOf(StartsWith("d.csv:1: time_ns:"), HasSubstr("model.time_unit")));
}

TEST(Csv, RowsMergeBySettingWhateverTheirOrderAndFile) {
  const DataSet data = read_data({decode_text("a", "time,outcome\n2,001\n1,000\n2.0,001\n"),
                                  decode_text("b", "outcome,count,time\n111,4,2\n000,0,3\n")},
                                 line_model(), job_defaults());
  EXPECT_EQ(shown(data), "1 +++ XXX 000:1; 2 +++ XXX 001:2 111:4");
  EXPECT_EQ(data.records[1].experiment.shots, 6U);
  EXPECT_EQ(data.records[1].origin, "a:2");
}

TEST(Csv, AFileGivenTwiceIsWarnedAbout) {
  const TextFile file = decode_text("a", "time,outcome\n1,000\n");
  EXPECT_THAT(read_data({file, file}, line_model(), job_defaults()).warnings,
              ElementsAre(HasSubstr("count twice")));
}

TEST(Csv, BitsThatLostTheirZerosArePaddedWithOneWarning) {
  const DataSet data = read("time,prepare,outcome\n1,1,10\n1,1,0\n1,001,11.0\n");
  EXPECT_EQ(shown(data), "1 001 XXX 000:1 010:1 011:1");
  EXPECT_THAT(data.warnings, ElementsAre(StartsWith("d.csv:2: prepare: \"1\" is too short")));
  EXPECT_EQ(shown(read("time,0,1,10\n1,5,6,7\n")), "1 +++ XXX 000:5 001:6 010:7");
}

TEST(Csv, QiskitOrderReversesStringsAfterPaddingButNotNamesOrDefaults) {
  const DataSet data =
      read("time,prepare,measure,outcome\n1,0+r,IXZ,1\n2,ghz,echo,1\n3,random:12,ZZZ,0x3\n",
           job_defaults(true));
  EXPECT_EQ(shown(data), "1 r+0 ZXI 10:1; 2 ghz echo 1:1; 3 random:12 ZZZ 110:1");
  EXPECT_EQ(data.records[1].experiment.amplitudes, line_model().states.at("ghz"));
  EXPECT_EQ(data.records[2].experiment.amplitudes.size(), 8U);
  EXPECT_EQ(shown(read("time,outcome\n1,01\n", {"01+", "IXZ", true})), "1 01+ IXZ 10:1");
}

TEST(Csv, AParameterWithoutAColumnIsInvertedWithZeroAndEmptyCellsMeanNoInversion) {
  expect_records({{"time,invert.J1_2,outcome\n1,-0.25,000\n1,,000\n",
                   "1 +++ XXX 000:1; 1 +++ XXX [0 -0.25] 000:1"},
                  {"TIME,INVERT.j1_2,Invert J0 1,OUTCOME\n1,2,3,000\n", "1 +++ XXX [3 2] 000:1"}});
  expect_refusals(
      {{"time,invert.J1_3,outcome\n1,1,000", "the nearest is \"J1_2\""},
       {"time,invert.J0_1,invert.J1_2,outcome\n1,1,,000", ":2: invert.J1_2: the value"}});
}

TEST(Csv, AColumnThatIsPassedOverIsWarnedAboutWhereItCouldMatter) {
  for (const auto& [text, warning] :
       Cases{{"time,outcome,cuont\n1,000,5", "ignored \"cuont\"; every row takes"},
             {"delay,time,outcome\n1,2,000", R"("time" is read, and "delay" ignored)"},
             {"time,prep,meas,000,001,010 hits\n1,000,ZZZ,1,2,3", "not counted as outcomes"},
             {"time_ns,invert.J0_1,outcome\n1,2,000", "in rad/us already"}}) {
    EXPECT_THAT(read(text).warnings, ElementsAre(HasSubstr(warning))) << text;
  }
}

TEST(Csv, AWrongValueIsRefusedWithItsLineColumnAndRule) {
  const std::string top = "time,prepare,measure,outcome,count\n1,000,ZZZ,000,1\n";
  expect_refusals({
      {top + "-1,000,ZZZ,000,1", "d.csv:3: time: \"-1\" is negative"},
      {top + "NaN,000,ZZZ,000,1", "d.csv:3: time: \"NaN\" is not a finite number"},
      {top + "1e999,000,ZZZ,000,1", "outside the range"},
      {top + "#REF!,000,ZZZ,000,1", "d.csv:3: time: \"#REF!\" is a spreadsheet's error"},
      {top + "1,#NAME?,ZZZ,000,1", "d.csv:3: prepare: \"#NAME?\" is a spreadsheet's error"},
      {top + "1,Err:510,ZZZ,000,1", "spreadsheet's error"},
      {top + "1,,ZZZ,000,1", "d.csv:3: prepare: the value is empty"},
      {top + "1,+,ZZZ,000,1", "has 1 characters, but the model has 3"},
      {top + "1,000,Z,000,1", "has 1 characters, but the model has 3"},
      {top + "1,random,ZZZ,000,1", "does not say which state"},
      {top + "1,000,ZZZ,0000,1", "d.csv:3: outcome: the outcome \"0000\" has 4 bits"},
      {top + "1,000,ZZZ,01,1", "has 2 bits"},
      {top + "1,000,ZZZ,2,1", "made of 0 and 1"},
      {top + "1,000,IIZ,+1,1", "made of 0 and 1"},
      {top + "1,000,ZZZ,1.1E+11,1", "may have rounded"},
      {top + "1,000,ZZZ,000,-1", "d.csv:3: count: \"-1\" is negative"},
      {top + "1,000,ZZZ,000,0.5", "not a whole number"},
      {top + "1,000,ZZZ,000,1.00000000000000000001", "not a whole number"},
      {top + "1,000,ZZZ,000,", "d.csv:3: count: the value is empty"},
  });
}

TEST(Csv, AMarkThatCouldSeparateThousandsNeedsOtherEvidence) {
  expect_records({{"time;outcome\n1,250;000", "1.25 +++ XXX 000:1"},
                  {"time\toutcome\n1,250\t000\n0,5\t000", "0.5 +++ XXX 000:1; 1.25 +++ XXX 000:1"},
                  {"time,outcome,count\n1.250,000,2.000", "1.25 +++ XXX 000:2"}});
  expect_refusals({{"time\toutcome\n1,250\t000", "d.csv:2: time: \"1,250\" is ambiguous"},
                   {"time;outcome\n1.250;000", "ambiguous"},
                   {"time;outcome;count\n0,5;000;1.000", "ambiguous"},
                   {"time,outcome,count\n1,000,\"1,000\"", "ambiguous"},
                   {"time;outcome\n0,5;000\n1.250;000", "but line 2 has ','"}});
}

TEST(Csv, AnUnclearTableIsRefused) {
  expect_refusals({
      {" \n", "d.csv: the file is empty"},
      {"time,outcome\n", "d.csv: there are no shots"},
      {"time,outcome,count\n1,000,0\n", "there are no shots"},
      {"1,000\n2,001\n", "d.csv:1: \"1,000\" is not a header"},
      {"1,000\ntime,outcome\n2,001\n", "d.csv:1: \"1,000\" looks like data"},
      {"when,outcome\n1,000", "no \"time\" column"},
      {"time,count\n1,5", "no \"outcome\" column"},
      {"time_min,outcome\n1,000", "unknown unit \"min\""},
      {"time_?s,outcome\n1,000", "unknown unit \"?s\""},
      {"time_us,outcome\nns,\n1,000", "not the one given above"},
      {"time,time_ns,outcome\n1,1,000", "mean the same"},
      {"time,outcome,probability\n1,000,0.5", "holds probabilities"},
      {"time,outcome\n0,1,000", "a decimal comma needs quotes"},
      {"time,outcome,\n0,1,000", "a decimal comma needs quotes"},
      {"time,outcome,count\n1,000", "d.csv:2: the row has 2 cells"},
      {"time outcome count note\n1 000 5", "the row has 3 cells"},
      {"time,outcome,note\n1,000,\"a\n2,000,b\n", "d.csv:2: a quote is opened and never closed"},
      {"time,outcome,note\n1,000,\"\n2,000,\"\n", "seems to hold rows"},
      {"run,time,outcome\n#1,1,000\n", "could start a comment or label a row"},
      {"time,0,1,2,3\n1,5,5,5,5", "made of 0 and 1"},
      {"time,001,1\n1,5,5", "has two counts"},
      {"time,000,OO1,010\n1,5,5,5", "stands among the outcomes"},
      {"time,n1\n1,5", "the only column of counts"},
      {"time,000,001,shots\n1,5,5,11", "the total is 11, but the counts add up to 10"},
  });
}

TEST(Csv, AColumnIsRequiredWhereTheJobHasNoSingleSetting) {
  for (const DataOptions& options :
       {DataOptions{"any", "XXX"}, DataOptions{"random", "XXX"}, DataOptions{"+++", "any"}}) {
    EXPECT_THAT(refusal([&] { read("time,outcome\n1,000", options); }), HasSubstr("one setting"));
  }
}

TEST(Limits, InputPastThemIsRefusedByName) {
  expect_refusals({
      {"time,outcome\n1," + std::string(17 << 20, '0'),
       "d.csv:2: the row is longer than the limit"},
      {"time,outcome\n1" + std::string(250'000, ','), "limit of 250000 columns"},
      {std::string(1001, '\n') + "time,outcome\n1,000", "within 1000 lines"},
      {"time,outcome,count\n1,000,1e30", "above the limit"},
      {"time,outcome,count\n1,000,9e15\n2,000,9e15", "d.csv:3: the counts add up to more"},
      {"{\"a\":" + std::string(100'000, '['), "nesting is deeper than the limit of 32"},
  });
}

TEST(Limits, ManyLargeStatesAreRefusedBeforeTheyAreBuilt) {
  Model model;
  model.physics.qubits = 20;
  std::string text = "time,prepare,measure,outcome\n";
  for (int i = 0; i < 200; ++i) text += fmt::format("1,random:{},echo,0\n", i);
  EXPECT_THAT(refusal([&] { read(text, {}, model); }), HasSubstr("limit of 2 GiB"));
}

TEST(Plans, KeepTheirOrderAndNeedNoOutcome) {
  const auto plan = [](const char* text) {
    return read_plan(decode_text("p", text), line_model(), job_defaults(), RandomKey(1)).rows;
  };
  const auto rows = plan("time,prepare,outcome,probability\n2,random,,\n1,random,011,0.5\n");
  ASSERT_EQ(rows.size(), 2U);
  EXPECT_EQ(rows[0].experiment.time, 2);
  EXPECT_EQ(rows[0].outcome, "");
  EXPECT_EQ(rows[1].outcome, "011");
  EXPECT_EQ(rows[1].origin, "p:3");
  EXPECT_THAT(rows[0].experiment.prepare, StartsWith("random:"));
  EXPECT_NE(rows[0].experiment.amplitudes, rows[1].experiment.amplitudes);
  EXPECT_EQ(plan("Time (ns)\n500\n500\n").at(1).experiment.time, 0.5);
  EXPECT_THAT(refusal([&] { plan("time\n"); }), HasSubstr("no rows"));
}

}  // namespace
}  // namespace qhl::data_test
