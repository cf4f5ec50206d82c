#include "io/text_file.hpp"

#include <unistd.h>

#include <filesystem>
#include <fstream>

#include "io/support.hpp"

namespace qhl::data_test {
namespace {

using namespace std::string_literals;

class TextOnDisk : public testing::Test {
 protected:
  void TearDown() override { std::filesystem::remove(path_); }
  const std::string& write(const std::string& bytes) {
    std::ofstream(path_, std::ios::binary) << bytes;
    return path_;
  }

 private:
  std::string path_ = fmt::format("{}qhl-text-{}", testing::TempDir(), getpid());
};

TEST(Decoding, GivesTheSameTextForEveryUnicodeEncoding) {
  for (const std::string& bytes :
       {"t\xC2\xB5\n"s, "\xEF\xBB\xBFt\xC2\xB5\r\n"s, "\xFF\xFEt\0\xB5\0\r\0\n\0"s,
        "\xFE\xFF\0t\0\xB5\0\n"s, "t\0\xB5\0\n\0"s, "\0t\0\xB5\0\n"s,
        "\xFF\xFE\0\0t\0\0\0\xB5\0\0\0\n\0\0\0"s}) {
    const TextFile file = decode_text("f", bytes);
    EXPECT_EQ(file.text, "tµ\n");
    EXPECT_THAT(file.warnings, IsEmpty());
  }
}

TEST(Decoding, ReadsOtherLinesAsWindows1252AndSaysSo) {
  const TextFile file = decode_text("f", "µ\n\xB5\x80\x81\n");
  EXPECT_EQ(file.text, "µ\nµ€\uFFFD\n");
  EXPECT_THAT(file.warnings, ElementsAre(AllOf(StartsWith("f:2:"), HasSubstr("Windows-1252"))));
}

TEST(Decoding, UnifiesLineEndsAndDropsTheMarksOfJoinedFiles) {
  EXPECT_EQ(decode_text("f", "a\r\nb\rc\n\uFEFFd\r\x1A").text, "a\nb\nc\nd\n");
}

TEST(Decoding, RefusesWhatIsNotText) {
  for (const auto& item : Cases{{"PK\x03\x04", "save the sheet as CSV"},
                                {"a\nb\0"s, "f:2: not text"},
                                {"\xFF\xFEt\0\n\0x"s, "f:2: the file starts as UTF-16LE"}}) {
    EXPECT_THAT(refusal([&] { decode_text("f", item.first); }), HasSubstr(item.second));
  }
}

TEST_F(TextOnDisk, AJobFileFromWindowsIsPlainText) {
  EXPECT_EQ(read_text_file(write("\uFEFFseed = 1\r\n")).text, "seed = 1\n");
}

TEST_F(TextOnDisk, ADashIsStandardInput) {
  ASSERT_NE(std::freopen(write("a\r\n").c_str(), "rb", stdin), nullptr);
  const TextFile file = read_text_file("-");
  EXPECT_EQ(file.name, "standard input");
  EXPECT_EQ(file.text, "a\n");
}

TEST_F(TextOnDisk, AFileAboveTheLimitIsRefusedUnread) {
  const std::string path = write("time");
  EXPECT_THAT(refusal([&] { read_text_file(path, 3); }), HasSubstr("limit of 3 bytes"));
  std::filesystem::resize_file(path, kMostFileBytes + 1);
  EXPECT_THAT(refusal([&] { read_text_file(path); }), HasSubstr("limit of 1 GiB"));
}

TEST_F(TextOnDisk, AMissingFileOrAFolderIsBadInput) {
  EXPECT_THAT(refusal([&] { read_text_file(write("") + ".absent"); }), HasSubstr("No such file"));
  EXPECT_THAT(refusal([] { read_text_file(testing::TempDir()); }), HasSubstr("Is a directory"));
}

}  // namespace
}  // namespace qhl::data_test
