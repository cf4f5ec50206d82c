#include "base/timestamp.hpp"

#include <gtest/gtest.h>

namespace qhl {
namespace {

constexpr double kNoonOfMarchFourth = 1741089600;  // 2025, by `date -u +%s`

TEST(Timestamp, EachSpellingOfAMomentGivesItsSeconds) {
  for (const char* text :
       {"2025-03-04T12:00:00Z", "2025-03-04 12:00", "20250304T120000Z", "2025-03-04T13:30:00+01:30",
        "2025-03-03T23:00:00-1300", "2025/3/4 12:00:00 UTC", "2025-03-04 14:00:00 GMT+2",
        "1741089600", "1.7410896e9"})
    EXPECT_EQ(read_timestamp(text).value().seconds, kNoonOfMarchFourth) << text;
  EXPECT_EQ(read_timestamp("2025-03-04T12:00:00,25Z").value().seconds, kNoonOfMarchFourth + 0.25);
  EXPECT_EQ(timestamp_text(kNoonOfMarchFourth), "2025-03-04 12:00:00 UTC");
  EXPECT_EQ(timestamp_text(12.5), "12.5 s");
}

TEST(Timestamp, NothingIsGuessed) {
  for (const char* text : {"", "nan", "inf", "noon", "03/04/2025", "25/12/2025 10:00", "2025-02-30",
                           "2025-03-04T25:00", "2025-03-04 12:00 CET", "2025-03-04 02:00:00 PM",
                           "12:00:00", "2025-03-04T12:00:"})
    EXPECT_FALSE(read_timestamp(text)) << text;
  EXPECT_TRUE(is_ambiguous_date("03/04/2025 10:00"));
  EXPECT_FALSE(is_ambiguous_date("25/12/2025"));
}

}  // namespace
}  // namespace qhl
