#include "proto/text.h"

#include <gtest/gtest.h>

#include "core/doa/input_error.h"

namespace pelorus {
namespace {

using namespace std::string_view_literals;

TEST(Text, QuotingLeavesOneSafeLine) {
  EXPECT_EQ(Quote("a\"b\\\n\x1b[2J"), R"("a\"b\\\u000a\u001b[2J")");
  EXPECT_EQ(Quote("k\xC3\xBC"
                  "che \xFF\xC2\x9B"),
            "\"k\xC3\xBC"
            "che \xEF\xBF\xBD\\u009b\"");
  EXPECT_EQ(Quote("ab\xC3\xBCz", 3), "\"ab...\"") << "a character is never cut in half";
}

TEST(Text, SuggestsOnlyWhatIsClose) {
  const std::vector<std::string_view> keys = {"sample_rate", "channels", "band"};
  EXPECT_EQ(DidYouMean("chanels", keys), " Did you mean \"channels\"?");
  EXPECT_EQ(DidYouMean("rate", keys), " Did you mean \"sample_rate\"?");
  EXPECT_EQ(DidYouMean("BNAD", keys), " Did you mean \"band\"?");
  EXPECT_EQ(DidYouMean("colour", keys), "");
}

TEST(Text, ReadsWholeFiniteNumbersOnly) {
  EXPECT_EQ(ParseNumber(" +1.5e3 "), 1500);
  for (const char* text : {"", "1x", "nan", "inf", "1e999", "+-1", "1,5"})
    EXPECT_FALSE(ParseNumber(text)) << text;
  EXPECT_EQ(ParseHertz("433.92M"), 433920000);
  EXPECT_EQ(ParseHertz("16 kHz"), 16000);
  EXPECT_FALSE(ParseHertz("2.4m"));
}

TEST(Text, DecodesTheUsualEncodings) {
  for (const std::string_view bytes :
       {"x \xC2\xB5m\n"sv, "\xEF\xBB\xBFx \xC2\xB5m\r\n"sv, "x \xB5m\r"sv, "\xFF\xFEx\0 \0\xB5\0m\0\n\0"sv,
        "x\0 \0\xB5\0m\0\n\0"sv, "\0x\0 \0\xB5\0m\0\n"sv, "x\0\0\0 \0\0\0\xB5\0\0\0m\0\0\0\n\0\0\0"sv}) {
    EXPECT_EQ(DecodeText(bytes, "bad_file"), "x \xC2\xB5m\n");
  }
  EXPECT_THROW(DecodeText("PK\3\4 a spreadsheet \0"sv, "bad_file"), InputError);
}

}  // namespace
}  // namespace pelorus
