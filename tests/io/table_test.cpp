#include "io/table/table.h"

#include <gmock/gmock.h>

#include "base/text.h"
#include "support/refusal.h"

namespace wbary::io {
namespace {

using namespace std::string_literals;
using testing::ElementsAre;

Table parse(const std::string& bytes, const TableOptions& options = {}) {
  return parse_table(decode_text(bytes, "t.csv"), "t.csv", options);
}

std::string utf16(std::string_view ascii, bool big) {
  std::string bytes;
  for (const char c : ascii) bytes += big ? std::string{'\0', c} : std::string{c, '\0'};
  return bytes;
}

TEST(Table, EveryWayOfSavingGivesTheSameNumbers) {
  const std::vector<std::string> files{
      "0.5,2,1500\n4,0.25,6\n",
      "\xef\xbb\xbf"
      "0.5,2,1500\r\n\r\n,,\r\n4,0.25,6\r\n\x1a",
      "0.5,2,1500\r4,0.25,6",
      "\xff\xfe" + utf16("0.5\t2\t1500\n4\t0.25\t6\n", false),
      "\xfe\xff" + utf16("0.5,2,1500\n4,0.25,6\n", true),
      "0,5;2;1.500\n4;0,25;6;\n",
      "sep=|\n0.5|2|1500\n4|0.25|6\n",
      "  0.5   2  1.5e3\n +4  25%  6\n",
      "0,5 2 1500\n4 0,25 6\n",
      "\"0.5\",\"2\",\"1,500\"\n\"4\", \"0.25\" ,6\n",
      "\"0,5\",2,1\u00a0500\n4,\"0,25\",6\n",
      "Spectres mesur\xe9s\nRun 7\n\na,b,c\nnm,nm,nm\n0.5,2,1500\n4,0.25,6\nEnd of report\n",
      "# a,b,c\n0.5,2,1500\n# note\n4,0.25,6\n",
      "name,a,b,c\n\"x, the\nfirst\",0.5,2,1500\ny,4,0.25,6\n",
      ",0,1,2\n0,0.5,2,1500\n1,4,0.25,6\n",
      "id,a,b,c\n17,0.5,2,1500\n3,4,0.25,6\n",
      "sample,400,410,420\nx,0.5,2,1500\ny,4,0.25,6\n",
      "\"a\" \"b\" \"c\"\n\"1\" 0.5 2 1500\n\"2\" 4 0.25 6\n",
      ",,,\n,a,b,c\n,0.5,2,1500\n,4,0.25,6\n",
      "a,b,c,remark\n0.5,2,1500,good\n4,0.25,6,\n"};
  for (const std::string& file : files) {
    SCOPED_TRACE(file);
    const Table table = parse(file);
    EXPECT_EQ(table.rows, 2);
    EXPECT_THAT(table.values, ElementsAre(0.5, 2, 1500, 4, 0.25, 6));
  }
}

TEST(Table, SaysWhatItSkipped) {
  const Table table = parse("Title\nname,a,b\nx,1,2\ny,3,5\n");
  EXPECT_THAT(table.across.labels, ElementsAre("a", "b"));
  EXPECT_THAT(table.down.labels, ElementsAre("x", "y"));
  EXPECT_THAT(table.notes, ElementsAre("skipped line 1 as a title ('Title')",
                                       "skipped line 2 as a header ('name')",
                                       "skipped the first 1 column(s) as labels ('x')"));
}

TEST(Table, OneColumnOfDecimalCommasIsToldFromTwoColumns) {
  EXPECT_THAT(parse("0,05\n1,5\n2\n").values, ElementsAre(0.05, 1.5, 2));
  EXPECT_THAT(parse("1,5\n3,25\n").values, ElementsAre(1, 5, 3, 25));
  TableOptions two;
  two.expected_values = 2;
  EXPECT_THAT(parse("0,5\n0,25\n", two).values, ElementsAre(0.5, 0.25));
  EXPECT_THAT(parse("1,3\n", two).values, ElementsAre(1, 3));
  EXPECT_REFUSED(parse("0,5\n0,25\n"), "decimal");
  EXPECT_REFUSED(parse("0,5\n1,7\n", two), "decimal");
}

TEST(Table, RefusesWhatIsSpoiltOrAmbiguousByPlaceAndCause) {
  const std::vector<std::pair<std::string, std::string>> cases{
      {"1,2,3\n4,x,6\n", "line 2, column 2: 'x' is not a number"},
      {"1,x,3\n4,5,6\n7,9,9\n", "line 1, column 2: 'x'"},
      {"x,2,3\n4,5,6\n7,9,9\n", "line 1, column 1: 'x'"},
      {",2,3\n4,5,6\n7,9,9\n", "line 1, column 1: the cell is empty"},
      {"1,2,x\n", "line 1, column 3: 'x'"},
      {"1,2,3\n4,,6\n", "line 2, column 2: the cell is empty"},
      {"1,2,3\n#N/A,5,6\n7,9,9\n", "line 2, column 1: '#N/A' marks a missing value"},
      {"NA,NA,NA\n4,5,6\n", "line 1, column 1: 'NA'"},
      {"1,2,3\n4,5\n7,8,9\n", "line 2 has 2 cells, where the other rows have 3"},
      {"1,2,3\n4,5,6,7\n7,8,9\n", "line 2 has 4 cells"},
      {"a,1,2\nb,3,4\n5,6,7\nc,8,9\nd,x,1\n", "line 5, column 2"},
      {"1,234;2\n3;4\n", "'1,234' may have a decimal mark or a thousands separator"},
      {"0,5;2.5\n3;4\n", "does not use the decimal mark"},
      {"400,410,420\n0.1,0.5,0.2\n", "header"},
      {"1,0.5,0.1\n2,0.1,0.2\n3,0.7,0.9\n", "labels"},
      {"a,1,2\nb,3,4\nTotal,4,6\n", "summary of the rows"},
      {"1,\"2\n3,4\n", "line 1: a quote is never closed"},
      {"weight\nabout 1.5\n2\n3\n", "line 2: 'about 1.5' is not a number"},
      {"only words\n", "no table of numbers"},
      {"1,2\n\0\1\2 3,4,5,6,7,8\n"s, "zero byte"},
      {"\xff\xfe"
       "1\0,"s,
       "UTF-16LE"}};
  for (const auto& entry : cases) EXPECT_REFUSED(parse(entry.first), entry.second) << entry.first;
}

TEST(Table, OptionsSettleWhatIsAmbiguous) {
  TableOptions options;
  options.header = true;
  EXPECT_EQ(parse("400,410,420\n0.1,0.5,0.2\n", options).rows, 1);
  options.header = false;
  EXPECT_EQ(parse("400,410,420\n0.1,0.5,0.2\n", options).rows, 2);
  options.labels = true;
  options.decimal = ',';
  EXPECT_THAT(parse("7;1,234\n9;1.000\n", options).values, ElementsAre(1.234, 1000));
}

TEST(Text, NaturalOrderCountsNumbers) {
  std::vector<std::string> names{"b1", "a10", "A2", "a9x"};
  std::ranges::sort(names, natural_less);
  EXPECT_THAT(names, ElementsAre("A2", "a9x", "a10", "b1"));
}

}  // namespace
}  // namespace wbary::io
