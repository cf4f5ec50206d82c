#include "io/data_writer.hpp"
#include "io/support.hpp"

namespace qhl::data_test {
namespace {

TEST(Writer, WritesStatesAndOutcomesUndecorated) {
  const std::vector<Record> records = {{{0.1, "+++", "XXX", 3, {}, {}}, {{"011", 3}}, ""},
                                       {{2, "01r", "IZY", 1, {0.5, -1}, {}}, {{"01", 1}}, ""}};
  EXPECT_EQ(format_records(records, line_model()),
            "time_us,prepare,measure,invert.J0_1,invert.J1_2,outcome,count\n"
            "0.1,\"+++\",\"XXX\",,,\"011\",3\n"
            "2,\"01r\",\"IZY\",0.5,-1,\"01\",1\n");
}

TEST(Writer, LeavesOutWhatTheTableLacksAndMirrorsForQiskit) {
  Model model = line_model();
  model.time_unit.clear();
  const Experiment experiment{1, "01r", "IZY", 1, {}, {}};
  EXPECT_EQ(format_table({{&experiment, "01", "0.25"}}, model, "probability", true),
            "time,prepare,measure,outcome,probability\n1,\"r10\",\"YZI\",\"10\",0.25\n");
}

TEST(Writer, GuardsOnlyTheNamesThatASpreadsheetWouldConvert) {
  for (const auto& [name, cell] :
       Cases{{"mar1", "\"'mar1\""}, {"True", "\"'True\""}, {"bell1", "\"bell1\""}}) {
    Model model = line_model();
    model.states[name] = model.states.at("ghz");
    const std::string text =
        format_records({{{1, name, "echo", 1, {}, {}}, {{"0", 1}}, ""}}, model);
    EXPECT_THAT(text, HasSubstr(cell));
    EXPECT_EQ(read(text, {}, model).records.at(0).experiment.prepare, name);
  }
}

}  // namespace
}  // namespace qhl::data_test
