#include "device/protocol.hpp"
#include "io/data_writer.hpp"
#include "io/journal.hpp"
#include "io/support.hpp"

namespace qhl::data_test {
namespace {

Model driven_model(std::vector<std::string> controls = {"omega"}) {
  Model model = line_model();
  model.controls = std::move(controls);
  return model;
}

Experiment only_setting(const std::string& text, const DataOptions& options = job_defaults(),
                        const Model& model = driven_model()) {
  const DataSet data = read(text, options, model);
  EXPECT_EQ(data.records.size(), 1U) << text;
  return data.records.at(0).experiment;
}

Experiment echo_under_a_ramp() {
  return {25,
          "+++",
          "XXX",
          3,
          {},
          {},
          {{"omega", {0, {{0, 0}, {0.05, 12.5}, {0.05, -1}}}}},
          {{12.5, "XIY"}, {25, "IYZ"}}};
}

TEST(Controls, EverySpellingOfAWaveformAndOfPulsesGivesTheSameSetting) {
  for (const char* text : {
           "time,omega,pauli_pulses,outcome\n25,0:0 0.05:12.5 0.05:-1,12.5:XIY 25:IYZ,000",
           "time_ns;Omega;Pauli pulses;outcome\n25000;0:0  50:12,5 50:-1;12500:xiy 25e3:IYZ;000",
           "time omega pauli_pulses outcome\n25 \"0:0 .05:12.5 .05:-1\" \"12.5:XIY 25:IYZ\" 000",
           "time\tomega\tpauli_pulses\toutcome\n"
           "25\t0: 0, 0.05 :12.5;\u00A00.05:\u22121\t12.5:XIY, 25:IYZ\t000",
           "time,controls.omega,pauli_pulses,outcome\n"
           "25,\"[[0, 0], [0.05, 12.5], [0.05, -1]]\",\"[(12.5, 'XIY'), (25, 'IYZ')]\",000",
           R"({"time_ms": 0.025, "controls": {"omega": [[0, 0], [5e-5, 12.5], [5e-5, -1]]},
               "pauli_pulses": [[0.0125, "XIY"],
                                [0.025, "IYZ"]], "counts": {"000": 1}})",
           R"({"time": 25, "omega": "0:0 0.05:12.5 0.05:-1", "pauli_pulses": "12.5:XIY 25:IYZ",
               "outcome": "000"})",
       }) {
    EXPECT_TRUE(same_setting(only_setting(text), echo_under_a_ramp())) << text;
  }
}

TEST(Controls, ARepeatedCellFollowsItsOwnRowsUnitAndTime) {
  const DataSet data = read("time,unit,omega,outcome\n1,us,0:0 1:5,000\n1,ms,0:0 1:5,000",
                            job_defaults(), driven_model());
  EXPECT_EQ(data.records.at(1).experiment.controls.at("omega").points.at(1),
            (std::array{1000.0, 5.0}));
  EXPECT_THAT(refusal([] { read("time,pauli_pulses,outcome\n2,2:XXX,000\n1,2:XXX,000"); }),
              StartsWith("d.csv:3: pauli_pulses: pulse 1 is at time 2, after the evolution ends"));
}

TEST(Controls, RowsAreAddedUpOnlyIfControlsAndPulsesAgreeAndAreOrderedByTimeFirst) {
  const DataSet data = read(
      "time,omega,pauli_pulses,outcome,count\n2,1,,000,1\n1,2,1:XXX,000,2\n1,2,,000,4\n"
      "1,2.0,,000,8\n1,-1,,000,16\n",
      job_defaults(), driven_model());
  EXPECT_EQ(shown(data), "1 +++ XXX 000:16; 1 +++ XXX 000:12; 1 +++ XXX 000:2; 2 +++ XXX 000:1");
}

TEST(Controls, AJsonRecordDoesNotInheritPulsesOrControlsFromTheOneBefore) {
  DataOptions options = job_defaults();
  options.controls["omega"] = {7, {}};
  const DataSet data =
      read(R"({"time": 1, "controls": {"omega": 2}, "pauli_pulses": [[1, "XXX"]], "outcome": "000"}
              {"time": 2, "controls": null, "outcome": "000"}
              {"time": 3, "controls": {"omega": 2}, "pauli_pulses": [[1, "XXX"]], "outcome": "000"})",
           options, driven_model());
  for (const auto& [experiment, counts, origin, visits, signals] : data.records) {
    EXPECT_EQ(experiment.controls.at("omega").value, experiment.time == 2 ? 7 : 2);
    EXPECT_EQ(experiment.pauli_pulses.size(), experiment.time == 2 ? 0U : 1U);
  }
  EXPECT_THAT(data.warnings, ElementsAre(HasSubstr("only some records give every control")));
}

TEST(Controls, ADefaultBesideAnUnknownColumnIsWarnedAbout) {
  DataOptions options = job_defaults();
  options.controls["omega"] = {7, {}};
  EXPECT_THAT(
      read("time,prepare,measure,omgea,outcome,count\n1,000,ZZZ,2,000,1", options, driven_model())
          .warnings,
      ElementsAre(HasSubstr("ignored \"omgea\"; every row takes the job's omega")));
}

TEST(Controls, AControlsNameWinsOverSynonyms) {
  for (const std::string name : {"delay", "tau", "n1", "detuning_MHz", "state", "invert_x"}) {
    const DataSet data = read(fmt::format("Scan of {0}\n{0},t,outcome,count\n4,1,000,9\n", name),
                              job_defaults(), driven_model({name}));
    EXPECT_EQ(shown(data), "1 +++ XXX 000:9") << name;
    EXPECT_EQ(data.records[0].experiment.controls.at(name).value, 4) << name;
    EXPECT_THAT(data.warnings, IsEmpty()) << name;
  }
  // Another spelling does not take the only time.
  DataOptions options = job_defaults();
  options.controls["T"] = {7, {}};
  EXPECT_EQ(only_setting("t,outcome\n1,000", options, driven_model({"T"})).time, 1);
}

TEST(Controls, QiskitOrderMirrorsPulses) {
  EXPECT_EQ(only_setting("time,omega,pauli_pulses,outcome\n1,0,1:XYI,000", job_defaults(true))
                .pauli_pulses.at(0)
                .paulis,
            "IYX");
}

TEST(Controls, TablesAndJournalsReadBackExactly) {
  const Model model = driven_model({"omega", "count", "id", "delay"});
  Record record{echo_under_a_ramp(), {{"011", 3}}, ""};
  record.experiment.controls["count"] = {0.1 + 0.2, {}};
  record.experiment.controls["id"] = {0, {{1, 15}}};
  record.experiment.controls["delay"] = {-1e-300, {}};
  for (const bool qiskit : {false, true}) {
    const DataSet data = read(format_records({record}, model, qiskit), job_defaults(qiskit), model);
    EXPECT_TRUE(same_setting(data.records.at(0).experiment, record.experiment));
    EXPECT_THAT(data.warnings, IsEmpty());
  }
  const std::string line = journal_line(4, record, model);
  EXPECT_TRUE(same_setting(parse_journal_line(line, model).second.experiment, record.experiment));
  EXPECT_TRUE(same_setting(only_setting(line, job_defaults(), model), record.experiment));
}

TEST(Journal, AnIdThatIsNoWholeNumberIsRefused) {
  for (const std::string id : {"7e76", "-1", "1.5"}) {
    EXPECT_THAT(refusal([&] { parse_journal_line(R"({"id":)" + id + "}", driven_model()); }),
                HasSubstr("the id must be a whole number"));
  }
}

TEST(Controls, WrongCellsAreRefusedWithTheirPlace) {
  std::string endless;
  for (std::size_t k = 0; k <= kMostWaveformPoints; ++k) endless += fmt::format("{}:0 ", k);
  const std::string top = "time,omega,pauli_pulses,outcome\n";
  const std::string json = R"({"time": 1, "outcome": "000", )";
  for (const auto& item : Cases{
           {"time,omgea,outcome\n1,1,000", "d.csv:1: the control \"omega\" has no column"},
           {top + "1,,,000", "d.csv:2: omega: the value is empty"},
           {top + "1,nan,,000", "d.csv:2: omega: \"nan\" is not a finite number"},
           {top + "1,0:inf,,000", "d.csv:2: omega: \"inf\" is not a finite number"},
           {top + "1,1:0 0:1,,000", "omega: point 2 of the waveform is at time 0, after one at 1"},
           {top + "1,1:0 1:1 1:2,,000", "omega: point 3 of the waveform is the third at time 1"},
           {top + "1,0:0 1,,000", "omega: \"0:0 1\" is not a list like"},
           {top + "1,00:00:00,,000", "looks like a time of day"},
           {top + "1,12:05:00 AM,,000", "looks like a time of day"},
           {top + "1,00:12.5,,000", "looks like a time of day"},
           {fmt::format("{}1,{},,000", top, endless), "more than the limit of 100000 points"},
           {top + "1,0,1:XXX 0.5:XXX,000", "pauli_pulses: pulse 2 is at time 0.5, after one at 1"},
           {top + "1,0,-1:XXX,000", "pauli_pulses: pulse 1 is at time -1"},
           {top + "1,0,1:XX,000", "has 2 characters, but the model has 3 qubits"},
           {top + "1,0,1:XHX,000", "must be one of I X Y Z per qubit"},
           {top + "1,0,XXX,000", "is not a list like 12.5:XIX"},
           {json + R"("controls": {"omega": 1, "omeg": 1}})", "the nearest is \"omega\""},
           {json + R"("controls": {"omega": 1, "omega": 2}})", "mean the same"},
           {json + R"("controls": {"omega": []}})", "controls.omega: the waveform has no points"},
           {json + R"("controls": {"omega": [0, 1]}})", "is not a list like [[0, 0]"},
           {json + R"("controls": {"omega": [[0, 1, 2]]}})", "is not a list like [[0, 0]"},
           {R"({"controls": {"omega": 1}, "records": []})", "give it in each record"},
           {R"({"records": [], "controls": {"omega": 1}})", "give it in each record"},
       }) {
    EXPECT_THAT(refusal([&] { read(item.first, job_defaults(), driven_model()); }),
                HasSubstr(item.second));
  }
}

TEST(Controls, APointThatASpreadsheetMayHaveChangedIsWarnedAbout) {
  EXPECT_THAT(read("time,omega,outcome\n1,1:15,000", job_defaults(), driven_model()).warnings,
              ElementsAre(HasSubstr("time of day")));
}

TEST(Controls, ASettingMustGiveEachControlAndNoOther) {
  const auto complaint = [](Controls controls) {
    Experiment experiment = echo_under_a_ramp();
    experiment.controls = std::move(controls);
    return refusal([&] { check_setting(driven_model(), experiment); });
  };
  EXPECT_EQ(complaint({{"omega", {1, {}}}}), "(accepted)");
  EXPECT_EQ(complaint({}), "the control \"omega\" has no value");
  EXPECT_THAT(complaint({{"omeag", {1, {}}}}), HasSubstr("the nearest is \"omega\""));
  EXPECT_EQ(complaint({{"omega", {HUGE_VAL, {}}}}), "omega: the value inf is not finite");
}

TEST(Controls, ARequestHasControlsAndPulsesOnlyWhereThereAreAny) {
  EXPECT_EQ(device_request(4, echo_under_a_ramp(), driven_model()),
            R"({"protocol":1,"id":4,"time":25.0,"prepare":"+++","measure":"XXX",)"
            R"("controls":{"omega":[[0.0,0.0],[0.05,12.5],[0.05,-1.0]]},)"
            R"("pauli_pulses":[[12.5,"XIY"],[25.0,"IYZ"]],"shots":3})");
  EXPECT_EQ(device_request(4, {2.5, "+++", "XXX", 1, {}, {}}, line_model()),
            R"({"protocol":1,"id":4,"time":2.5,"prepare":"+++","measure":"XXX","shots":1})");
}

TEST(Controls, AReplyMayNotEndTheEvolutionBeforeItsLastPulse) {
  const auto reply = [](double time) {
    return parse_device_reply(fmt::format(R"({{"id":4,"counts":{{"000":3}},"time":{}}})", time), 4,
                              echo_under_a_ramp());
  };
  EXPECT_EQ(reply(26).time, 26);
  EXPECT_THAT([&] { reply(24); },
              testing::ThrowsMessage<Error>(HasSubstr("before the last of the pauli_pulses")));
}

}  // namespace
}  // namespace qhl::data_test
