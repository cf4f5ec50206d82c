#include "io/support.hpp"

namespace qhl::data_test {
namespace {

constexpr const char* kTwoQubits =
    "qubit,run,time,prepare,measure,outcome,count\n"
    "q0,1,1,000,ZII,0,1\nq0,1,1,000,ZII,1,2\nq1,1.0,1,000,ZII,0,4\nq1,1,1,000,ZII,1,8\n";

DataOptions with_table(DataTable table) {
  DataOptions options = job_defaults();
  options.table = std::move(table);
  return options;
}

TEST(Pooling, AnIgnoredColumnThatDiffersAmongAddedRowsIsNamedWithTheRemedies) {
  const DataSet data = read(kTwoQubits);
  EXPECT_THAT(data.pooled_columns, ElementsAre("qubit"));
  EXPECT_THAT(data.warnings, ElementsAre(AllOf(StartsWith("d.csv:4: the column \"qubit\""),
                                               HasSubstr("d.csv:2"), HasSubstr("model.controls"),
                                               HasSubstr("data.where"), HasSubstr("data.ignore"))));
}

TEST(Pooling, ItIsSeenInEveryLayoutAndAcrossFiles) {
  for (const char* text : {
           "time,x,outcome\n1,a,000\n1,b,001",
           "time,x,000,111\n1,a,5,0\n1,b,0,5",
           R"({"time": 1, "x": {"a": [1]}, "counts": {"000": 1}}
              {"x": {"a": [2]}, "time": 1, "counts": {"001": 1}})",
       }) {
    EXPECT_THAT(read(text).pooled_columns, ElementsAre("x")) << text;
  }
  EXPECT_THAT(read("time,delay,outcome\n1,1,000\n1,2,000").pooled_columns, ElementsAre("delay"));
  EXPECT_THAT(read("id,time,outcome\n0,1,000\n0,2,000\n1,1,000").pooled_columns, ElementsAre("id"));
  EXPECT_THAT(read_data({decode_text("a", "x,time,outcome,count\n1,1,000,5"),
                         decode_text("b", "time,outcome,count,x\n1,000,5,2")},
                        line_model(), job_defaults())
                  .pooled_columns,
              ElementsAre("x"));
}

TEST(Pooling, ColumnsThatFollowTheSettingTheOutcomeOrTheRowAreHarmless) {
  for (
      const char* text : {
          "time,x,outcome,count\n1,a,000,1\n1,a,000,1\n2,b,000,1",
          "time,outcome,count,fraction\n1,000,1,0.25\n1,001,3,0.75",
          ",time,outcome\n0,1,000\n1,1,000\n2,1,000",
          "shot,time,outcome\n0,1,000\n1,1,000\n0,2,000",
          R"({"id": 1, "time": 1, "counts": {"000": 1}} {"id": 2, "time": 1, "counts": {"000": 1}})",
      }) {
    EXPECT_THAT(read(text).pooled_columns, IsEmpty()) << text;
  }
}

TEST(Pooling, IgnoreAddsUpInSilenceAndWhereChoosesRows) {
  for (const auto& [table, records] : std::vector<std::pair<DataTable, std::string>>{
           {{{}, {"Qubit"}}, "1 000 ZII 0:5 1:10"},
           {{{{"qubit", {"q1"}, {}, {}}}, {}}, "1 000 ZII 0:4 1:8"},
           {{{{"qubit", {"q0", "q2"}, {}, {}}, {"run", {}, {1}, {}}}, {}}, "1 000 ZII 0:1 1:2"},
       }) {
    const DataSet data = read(kTwoQubits, with_table(table));
    EXPECT_EQ(shown(data), records);
    EXPECT_THAT(data.warnings, IsEmpty());
  }
}

TEST(Pooling, AFilterThatFitsNoColumnOrNoRowIsRefused) {
  const auto complaint = [](const RowFilter& filter) {
    return refusal([&] { read(kTwoQubits, with_table({{filter}, {}})); });
  };
  EXPECT_THAT(complaint({"qbit", {"q0"}, {}, {}}), HasSubstr("the nearest is \"qubit\""));
  EXPECT_THAT(complaint({"qubit", {"Q0"}, {}, {}}), HasSubstr(R"(values such as "q0", "q1")"));
}

TEST(Pooling, AnExportOfTheChosenRowsStillReads) {
  EXPECT_THAT(
      read("time,outcome,count\n1,000,5", with_table({{{"qubit", {"q0"}, {}, {}}}, {}})).warnings,
      ElementsAre(HasSubstr("no row is left out")));
}

TEST(Pooling, ATableOfOutcomesWithoutItsCountsIsWarnedAbout) {
  std::string table = "time,measure,outcome\n";
  std::string shots = table;
  for (int time = 1; time <= 20; ++time) {
    table += fmt::format("{0},ZII,0\n{0},ZII,1\n", time);
    shots += fmt::format("{},ZII,{}\n", time, time % 2);
  }
  EXPECT_THAT(read(table).warnings, ElementsAre(HasSubstr("single shot")));
  EXPECT_THAT(read(table + "21,ZII,0\n").warnings, ElementsAre(HasSubstr("single shot")));
  EXPECT_THAT(read(table + "20,ZII,0\n").warnings, IsEmpty());
  EXPECT_THAT(read(shots).warnings, IsEmpty());
}

}  // namespace
}  // namespace qhl::data_test
