#include "core/base/table_reader.h"

#include <gtest/gtest.h>

#include "core/base/line_reader.h"

namespace ringcast {
namespace {

using namespace std::literals;

// The rows as "name=count" and the problems as "f:line: cause", with a bar after each.
std::string read(std::string_view file, std::size_t piece_bytes = SIZE_MAX) {
  std::string out;
  TableReader table({"name", "count"});
  const auto on_line = [&](std::string_view text, std::uint64_t line) {
    if (table.read(text, line)) out += concat(table.text(0), "=", table.whole_number(1), "|");
  };
  LineReader lines(on_line, [&](const InputProblem& problem) { append(out, problem.text("f"), "|"); });
  try {
    for (; !file.empty(); file.remove_prefix(std::min(piece_bytes, file.size())))
      lines.feed(file.substr(0, piece_bytes));
    lines.finish();
    table.finish();
  } catch (const BadFile& error) {
    append(out, error.problem().text("f"), "!");
  }
  return out;
}

std::string utf16(std::string_view ascii) {
  std::string out = "\xFF\xFE";
  for (const char c : ascii) out += {c, '\0'};
  return out;
}

TEST(TableReader, EverySpellingOfATableReadsTheSameHoweverItIsCut) {
  for (const std::string& file :
       {"name,count\na,1\nb,2000\n"s, "\xEF\xBB\xBFname,count\r\na,1\r\nb,2000"s,
        "name,count\ra,1\rb,2000\r"s, utf16("name\tcount\r\na\t1\r\nb\t2000\r\n"),
        "sep=:\nname:count\na:1\nb:2000\n"s, "Monday's export;;\n\n COUNT ;Note;Name\n1;x;a\n;;\n2 000;;b\n"s,
        "\"name\",\"count\",note\n\"a\",1.0,\"x,\"\"\ny\"\nb,\"2,000\"\n"s,
        "name,count\na,1\n# a note\nname,count\nb,2e3,,\n"s}) {
    for (const std::size_t piece_bytes : {1, 2, 7, 1000})
      EXPECT_EQ(read(file, piece_bytes), "a=1|b=2000|") << file;
  }
}

TEST(TableReader, AColumnMayHaveAnotherNameOrBeLeftOut) {
  TableReader table({"source|from", "speed", "note"}, 2);
  EXPECT_FALSE(table.read("From,note", 1));
  ASSERT_TRUE(table.read("a,b", 2));
  EXPECT_EQ(concat(table.field(0), "|", table.field(1), "|", table.field(2)), "a||b");
  ASSERT_TRUE(table.read("c", 3));
  EXPECT_EQ(table.field(2), "");
}

TEST(TableReader, QuotesKeepDelimitersAndQuotes) {
  EXPECT_EQ(read("name,count\n\"a,\"\"b\"\"\",1\n"), "a,\"b\"=1|");
}

TEST(TableReader, ABadRowHasItsLineAndCauseAndTheRestIsRead) {
  EXPECT_EQ(read("name;count\r\na;-1\r\n\r\nb\r\n;1\r\nc;1.000\r\nd;1,23457E+11\r\ne;1;2\r\nf;3\r\n", 1),
            "f:2: count: '-1' is not a whole number|"
            "f:4: the header has 2 fields, and this row has 1|"
            "f:5: name: is empty|"
            "f:6: count: '1.000' is ambiguous; write digits only|"
            "f:7: count: '1,23457E+11' may have been rounded; write digits only|"
            "f:8: the header has 2 fields, and this row has 3|f=3|");
  EXPECT_EQ(read("name,count\n" + std::string(3 * kMaxLineBytes, 'x') + "\na,1"),
            "f:2: the line is longer than 256KiB|a=1|");
}

TEST(TableReader, AFileThatCannotBeReadSaysWhy) {
  EXPECT_EQ(read("a,1\n"), "f: there is no header; expected name,count!");
  std::string titles;
  for (int line = 0; line < 21; ++line) titles += "a title\n";
  EXPECT_EQ(read(titles + "name,count\n"),
            "f: there is no header in the first 21 lines; expected name,count!");
  EXPECT_EQ(read("\nname,cuont\na,1\n"), "f:2: the header lacks count; expected name,count!");
  EXPECT_EQ(read("name,count,Name\n"), "f:1: the header has 'name' twice!");
  EXPECT_EQ(read("name,count\n\"a,1\nb,2\n"), "f:2: a quote is never closed!");
  EXPECT_EQ(read("PK\x03\x04"), "f: is a zip archive or a workbook; unpack it, or save it as CSV!");
  EXPECT_EQ(read("\x1f\x8b\x08\x00"sv), "f: the gzip data is cut short!");
  EXPECT_EQ(read("\x1f\x8bnonsense"), "f: the gzip data is damaged!");
}

}  // namespace
}  // namespace ringcast
