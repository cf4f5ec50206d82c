#include <bit>

#include "io/data_writer.hpp"
#include "io/support.hpp"

namespace qhl::data_test {
namespace {

std::string drawn_word(RandomStream& random, std::string_view alphabet, std::size_t size) {
  std::string word;
  while (word.size() < size) word += alphabet[random.below(alphabet.size())];
  return word;
}

// Any positive finite double, subnormal ones included.
double drawn_double(RandomStream& random) {
  return std::bit_cast<double>(1 + random.below(0x7FEF'FFFF'FFFF'FFFF));
}

std::vector<Record> drawn_records(RandomStream& random) {
  std::vector<Record> records(1 + random.below(6));
  for (auto& [e, counts, origin, visits, signals] : records) {
    e.time = random.below(2) == 0 ? drawn_double(random) : random.uniform();
    e.prepare = random.below(4) == 0 ? "ghz" : drawn_word(random, kProductStates, 3);
    e.measure = random.below(4) == 0 ? "echo" : drawn_word(random, kBases, 2) + "Z";
    if (random.below(2) == 0) e.inversion = {random.normal(), -drawn_double(random)};
    for (int i = 0; i < 3; ++i) {
      const std::string outcome = drawn_word(random, "01", outcome_width(e.measure));
      counts[outcome] = 1 + random.below(1ULL << 40);
    }
  }
  std::sort(records.begin(), records.end(),
            [](const Record& a, const Record& b) { return a.experiment.time < b.experiment.time; });
  return records;
}

// Any exception but an Error for bad input fails the test.
template <typename Parse>
void expect_mutants_parse_or_are_refused(const std::string& original, const Parse& parse) {
  RandomStream random(RandomKey(original.size()));
  for (int trial = 0; trial < 1000; ++trial) {
    std::string text = original;
    for (auto edits = 1 + random.below(3); edits > 0; --edits) {
      const std::size_t at = random.below(text.size() + 1);
      const std::size_t removed = random.below(3);
      text.replace(at, removed,
                   drawn_word(random, "01,;.\t\n\"'#-+ejx{}[]():\xB5 ", random.below(3)));
    }
    SCOPED_TRACE(quote(text));
    refusal([&] { parse(text); });
  }
}

TEST(Properties, WrittenRecordsReadBackExactly) {
  for (std::uint64_t seed = 0; seed < 200; ++seed) {
    RandomStream random{RandomKey(seed)};
    const std::vector<Record> records = drawn_records(random);
    const bool qiskit_order = seed % 2 == 1;
    const DataSet data =
        read(format_records(records, line_model(), qiskit_order), job_defaults(qiskit_order));
    ASSERT_EQ(shown(data), shown(records)) << "seed " << seed;
    ASSERT_THAT(data.warnings, IsEmpty());
  }
}

TEST(Properties, NanosecondsGiveTheDoubleThatStrtodGivesForMicroseconds) {
  RandomStream random(RandomKey(1));
  for (int trial = 0; trial < 500; ++trial) {
    const std::uint64_t ns = random.below(100'000'000);
    const std::string us = fmt::format("{}.{:03}", ns / 1000, ns % 1000);
    ASSERT_EQ(read(fmt::format("time_ns,outcome\n{},000", ns)).records.at(0).experiment.time,
              std::strtod(us.c_str(), nullptr));
  }
}

TEST(Properties, MutatedDataParseOrAreRefused) {
  for (const char* text :
       {"# run\ntime_ns,prepare,invert.J0_1,outcome,count\n1.5,\"+0r\",2,011,3\n2,ghz,,1,4\n",
        "t;000;011;shots\n0,5;1;2;3\n",
        R"([{"time":1,"invert":{"J0_1":2},"counts":{"0 11":3,"0x1":4}}])"}) {
    expect_mutants_parse_or_are_refused(text, [](const std::string& mutant) { read(mutant); });
  }
}

TEST(Properties, MutatedOperatorsParseOrAreRefused) {
  for (const char* text : {"0.5 X0*Z1 - (1+0j) [Y0] + []", "[('IZ', (0.5+0j)), ('XX', 1)]"}) {
    expect_mutants_parse_or_are_refused(
        text, [](const std::string& mutant) { parse_operator(mutant, 2); });
  }
}

}  // namespace
}  // namespace qhl::data_test
