#include <fstream>
#include <locale>
#include <modcomb/io/csv.hpp>
#include <sstream>

#include "support/fuzzing.hpp"
#include "support/system.hpp"
#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

std::string csv_in_utf16(std::u16string_view source, bool big_endian) {
  std::string bytes;
  for (const char16_t unit : source) {
    bytes += static_cast<char>(big_endian ? unit >> 8U : unit);
    bytes += static_cast<char>(big_endian ? unit : unit >> 8U);
  }
  return bytes;
}

std::string csv_repeated(const std::string& piece, int count) {
  std::string all;
  while (count-- > 0) {
    all += piece;
  }
  return all;
}

MatrixXd clean_csv_values() { return MatrixXd{{1.5, -2}, {30, 0.25}}; }

std::vector<std::string> forms_of_the_clean_csv() {
  return {"t,v\n1.5,-2\n30,0.25",
          "\xEF\xBB\xBFt,v\r\n1.5,-2\r\n30,0.25\r\n\x1A",
          "t,v\r1.5,-2\r30,0.25\r",
          "t,v\r\r\n1.5,-2\r\r\n30,0.25\r\r\n",
#ifdef MODCOMB_HAS_ICU
          csv_in_utf16(u"\uFEFFt\tv\r\n1,5\t\u22122\r\n30\t0,25\r\n", false),
          csv_in_utf16(u"\uFEFFt,v\n1.5,-2\n30,0.25\n", true),
          csv_in_utf16(u"t,v\n1.5,-2\n30,0.25\n", false),
          csv_in_utf16(u"t,v\n1.5,-2\n30,0.25\n", true),
          "t;v\n\260C;\xB5m\n1,5;-2\n30;0,25\n",
#endif
          "t;v\n1,5;-2;\n30;0,25;\n",
          "t|v\n1.5|-2\n30|0.25\n",
          "  t   v\n  1.5 \t-2  \n 30   0.25\n",
          "t v\n1,5 -2\n30 0,25\n",
          " t ,\tv\n1.5 ,\t-2\n\u00A030,\t0.25\n",
          "\"t\",\"v\"\n\"1,5\", \"-2\"\n\"30\",\"0,25\"\n",
          "```csv\nt,v\n1.5,-2\n30,0.25\n```\n",
          "sep=;\nt;v\n1.5;-2\n30;0.25\n",
          "Run 3 of the rig\nt,v\n1.5,-2\n30,0.25\n",
          "Run 3 of the rig\nt v\n1.5 -2\n30 0.25\n",
          "Rig, March\n\nt,v\n1.5,-2\n30,0.25\n",
          "Rig;;\nRate;100;\n;;\nt;v;\n1,5;-2;\n;;\n30;0,25;\n",
          "# a,\"b\nt,v\n#note\n1.5,-2\n#7,8\n# 7,8\n30,0.25\n",
          "# t v\n1.5 -2\n30 0.25\n",
          "Rig\nt,v\ns,m/s\n1.5,-2\n30,0.25\n",
          "t,v\n[fortnights],\n1.5,-2\n30,0.25\n",
          "\n\nt,v,\n\n1.5,-2,\n , \n30,0.25,\n\n",
          "t,v\n+1.5,-2.\n3.0D+01,.25e0\n",
          "t,v\n-,-\n1.5,-2\n30,0.25\n",
          "t   v\n--- ----\n1.5 -2\n30  0.25\n",
          "t,v\n[Data]\n1.5,-2\n30,0.25\n",
          "Model,X3\nGain,1\nUnits,V\nt,v\n1.5,-2\n30,0.25\n",
          "t,v\ns,V\nAvg,Avg\n1.5,-2\n30,0.25\n",
          "t,v\nGain,1\nOffset,0\n1.5,-2\n30,0.25\n"};
}

void check_csv_refused(const std::string& bytes, std::initializer_list<const char*> pieces,
                       const CsvOptions& options = {}) {
  INFO(bytes.substr(0, 100));
  check_refused([&] { return parse_csv(bytes, options).matrix(); }, pieces);
}

void check_csv_reads(const std::string& bytes, const MatrixXd& expected,
                     const CsvOptions& options = {}) {
  INFO(bytes);
  CHECK(gap(parse_csv(bytes, options).matrix(), expected) == 0);
}

void check_csv_ignores_the_locale() {
  const ScratchFile file("table.csv");
  const MatrixXd values{{1234567.5, -0.25}};
  write_csv(file.path, values, {"a", "b"});
  CHECK(file.read() == "a,b\n1234567.5,-0.25\n");
  CHECK(gap(read_csv(file.path).matrix(), values) == 0);
}

/// Anything but a FileError escapes.
bool csv_is_sound_or_refused(const std::string& bytes, const CsvOptions& options) {
  try {
    const CsvTable table = parse_csv(bytes, options);
    return (table.names().empty() || std::ssize(table.names()) == table.cols()) &&
           std::ssize(table.labels(table.cols() - 1)) == table.rows() && table.matrix().allFinite();
  } catch (const FileError&) {
    return true;
  }
}

}  // namespace

TEST_CASE("a CSV file reads the same with and without a header") {
  const MatrixXd expected{{1, 5}, {2, 7}, {3, 9}};
  check_csv_reads("p,q\n1,5\n2,7\n3,9\n", expected);
  check_csv_reads("1,5\n2,7\n3,9\n", expected);
  CHECK(parse_csv("1,5\n2,7\n").names().empty());
  check_csv_reads(
      "\xEF\xBB\xBF"
      "7,8\n9,10",
      MatrixXd{{7, 8}, {9, 10}});
  check_csv_reads("1,5;-2\n30;0,25\n", clean_csv_values());
  check_csv_reads("My run\n1.5,-2\n30,0.25\n", clean_csv_values());
  check_csv_reads("air speed\n1.5\n2\n", column({1.5, 2}));
}

TEST_CASE("a CSV file as people save it gives the clean table") {
  for (const std::string& bytes : forms_of_the_clean_csv()) {
    INFO(bytes);
    CHECK(parse_csv(bytes).names() == Names{"t", "v"});
    check_csv_reads(bytes, clean_csv_values());
  }
}

TEST_CASE("ASCII and UTF-8 are never taken for another encoding") {
  for (const char* name : {"T", "T [°C]", "µm", "+/v8", "\x1B$B", "Größe", "温度", "\U0001D465"}) {
    for (const int rows : {1, 5000}) {
      const std::string bytes = name + csv_repeated("\n1.5", rows);
      CHECK(parse_csv(bytes, {.separator = ',', .header = CsvHeader::names}).names() ==
            Names{name});
    }
  }
}

TEST_CASE("only well-formed bytes count as UTF-8") {
  const std::string ascii(100, 'x');
  for (const char* letter : {"\x7F", "\u0080", "\u07FF", "\u0800", "\uD7FF", "\uE000", "\uFFFF",
                             "\U00010000", "\U0010FFFF"}) {
    CHECK(detail::is_utf8(detail::text(ascii, letter, ascii, letter)));
  }
  for (const char* bytes : {"\x80", "\xB5m", "\xC1\xBF", "\xC3", "\xE0\x9F\xBF", "\xE2\x82",
                            "\xED\xA0\x80", "\xF0\x8F\xBF\xBF", "\xF4\x90\x80\x80", "\xFF"}) {
    CHECK_FALSE(detail::is_utf8(ascii + bytes));
    CHECK_FALSE(detail::is_utf8(bytes + ascii));
  }
}

#ifdef MODCOMB_HAS_ICU
TEST_CASE("a few bytes of Windows-1252 among numbers are read as that") {
  const std::vector<std::pair<std::string, std::string>> words{
      {"\260C", "°C"},          {"5 \xB5L", "5 µL"},
      {"\xB5 \x80", "µ €"},     {"m\xB3/h", "m³/h"},
      {"Gr\366\337e", "Größe"}, {"d\351bit \340 l'\351t\351", "débit à l'été"}};
  const CsvOptions layout{.separator = ',', .header = CsvHeader::names};
  for (const auto& [bytes, word] : words) {
    for (const int rows : {1, 5000}) {
      INFO(word << " with " << rows << " rows");
      const std::string numbers = csv_repeated("\n1,2", rows);
      CHECK(parse_csv(detail::text("a,", bytes, numbers), layout).names()[1] == word);
      CHECK(parse_csv(detail::text("a,b", numbers, "\n3,", bytes), layout).labels(1).back() ==
            word);
      CHECK(parse_csv("a,b" + csv_repeated("\n1," + bytes, rows), layout).labels(1) ==
            Names(rows, word));
    }
  }
}

TEST_CASE("UTF-16 and UTF-32 are read in any script") {
  const bool big_endian = GENERATE(false, true);
  for (const std::u16string mark : {u"", u"\uFEFF"}) {
    std::u16string source = mark + u"Температурадвигателя,\U0001D465";
    // Rows of seven code units put a surrogate pair across every kind of boundary.
    for (int row = 0; row < 5000; ++row) {
      source += u"\n1.5,\U0001D465";
    }
    const CsvTable table =
        parse_csv(csv_in_utf16(source, big_endian), {.header = CsvHeader::names});
    CHECK(table.names() == Names{"Температурадвигателя", "\U0001D465"});
    CHECK(table.labels(1) == Names(5000, "\U0001D465"));
  }
  CHECK(parse_csv(csv_in_utf16(u"\U0001D465,b\n1,2", big_endian)).names()[0] == "\U0001D465");

  std::u16string utf32;
  for (const char16_t letter : std::u16string_view(u"\uFEFFθ,b\n1,2")) {
    utf32 += big_endian ? std::u16string{0, letter} : std::u16string{letter, 0};
  }
  CHECK(parse_csv(csv_in_utf16(utf32, big_endian)).names() == Names{"θ", "b"});

  // A file that ends inside a character must not give the digits before it as a number.
  check_csv_refused(csv_in_utf16(u"\uFEFFa,b\n1,2\n3,45", big_endian).substr(0, 25), {"line 3"});
}

TEST_CASE("zero bytes in a CSV file are refused, and not taken for UTF-16") {
  check_csv_refused(std::string("a,b\n1,2\0\n", 9), {"line 2", "zero byte"});
  check_csv_refused("a,b\n" + csv_repeated("1,2\n", 20) + std::string(512, '\0'),
                    {"line 22", "zero byte"});
}
#else
TEST_CASE("without ICU, a file that is not UTF-8 is refused with the remedy") {
  for (const std::string& bytes : {std::string("T [\260C]\n1"), csv_in_utf16(u"\uFEFFa\n1", false),
                                   csv_in_utf16(u"a\n1", true), std::string("a,b\n1,2\0\n", 9)}) {
    check_csv_refused(bytes, {"not UTF-8", "Save it as", "MODCOMB_HAS_ICU"});
  }
}
#endif

TEST_CASE("a bad CSV cell matters only when its column is asked for") {
  const CsvTable table = parse_csv(
      "when,x,note,y\n2026-01-02 10:00,1,\"a, \"\"b\"\"\nc\",4\n3 May,2, 5\" pipe ,oops\n#N/A,3");
  CHECK(gap(table.column("x"), column({1, 2, 3})) == 0);
  CHECK(table.line(1) == 4);
  CHECK(table.slice(0, 2).labels("note") == Names{"a, \"b\"\nc", "5\" pipe"});
  CHECK(gap(table.slice(0, 1).columns({"y", "x"}), MatrixXd{{4, 1}}) == 0);
  CHECK(table.slice(1, 3).slice(1, 2).line(0) == 5);
  check_refused([&] { return table.column("y"); }, {"line 4", "\"y\"", "oops"});
  check_refused([&] { return table.slice(2, 3).column(3); }, {"line 5", "\"y\"", "cut short"});
  check_refused([&] { return table.labels("note"); }, {"line 5", "cut short"});
  check_refused([&] { return table.slice(2, 4); }, {"[2, 4)", "3 rows"});
  check_refused([&] { return table.line(3); }, {"row is 3"});
  for (const char* cell : {"", "NaN", "-inf", "1e999", "1.2.3", "0x10", "+-1", "1 00", "5%"}) {
    check_csv_refused(detail::text("a,b\n1,", cell, "\n2,3\n"), {"line 2", "\"b\"", cell});
  }
  check_csv_refused("a,b\nNA,NA\n2,3\n", {"line 2", "\"NA\""});
  check_refused([] { return parse_csv("a b c\n1 2 3\n4 6\n7 8 9").column("b"); }, {"line 3"});
}

TEST_CASE("a long CSV file keeps its rows and line numbers from block to block") {
  // The quoted cell is longer than a block, and its lines look like rows.
  const std::string rows = csv_repeated("1," + std::string(50, ' ') + "2\r\n", 60'000);
  const CsvTable table = parse_csv("a,b\n" + rows + "3,\"" + rows + "\"\n\n" + rows + "x,4");
  CHECK(table.rows() == 120'002);
  CHECK(table.slice(0, 120'001).column("a").sum() == 120'003);
  CHECK(table.line(120'000) == 180'003);
  check_refused([&] { return table.column("a"); }, {"line 180004", "\"x\""});
}

TEST_CASE("CSV columns are found by name or number") {
  const CsvTable table = parse_csv(" Speed,x,X,Über,z,z\n1,2,3,4,5,6\n");
  CHECK(gap(table.columns({"speed", "X", " x", "über"}), MatrixXd{{1, 3, 2, 4}}) == 0);
  CHECK(gap(table.columns({0, 5}), MatrixXd{{1, 6}}) == 0);
  CHECK(gap(table.columns({0}), table.column(0)) == 0);
  CHECK(gap(table.columns(Names{"x"}), table.columns(Columns{1})) == 0);
  check_refused([&] { return table.column("y"); }, {"\"y\"", R"("Speed", "x", "X")"});
  check_refused([&] { return table.column("z"); }, {"ambiguous", "4 and 5"});
  check_refused([&] { return table.column(6); }, {"column 6", "6 columns"});
  check_refused([] { return parse_csv("1,2").column("x"); }, {"no header"});
}

TEST_CASE("an ambiguous CSV file is refused with the option that settles it") {
  check_csv_refused("a;b\n1,234;2\n", {"line 2", "1,234", "decimal_mark"});
  check_csv_refused("a;b\n1.234;2\n", {"line 2", "1.234", "decimal_mark"});
  check_csv_refused("a;b\n1.234;2,5\n", {"line 2", "1.234", "decimal_mark"});
  check_csv_refused("a,b\n\"1,234\",2.5\n", {"line 2", "1,234", "decimal_mark"});
  check_csv_reads("a;b\n1,234;2\n", MatrixXd{{1.234, 2}}, {.decimal_mark = ','});
  check_csv_reads("a;b\n1,234;2,5\n", MatrixXd{{1.234, 2.5}});

  check_csv_refused("a,b\n1,2\n3,4,5\n6,7\n", {"line 3", "3 cells", "separator"});
  check_csv_refused("a,b\n1,5,2,5\n3,5,4,5\n", {"line 2", "4 cells", "separator"});
  check_csv_refused("x\n1,5\n2,7\n", {"line 1", "separator"});
  check_csv_reads("x\n1,5\n2,7\n", column({1.5, 2.7}), {.separator = ';'});

  check_csv_refused("x\n1O\n2\n", {"line 2", "1O", "header"});
  check_csv_refused("1O,2\n3,4\n", {"line 1", "1O", "header"});
  check_csv_refused(",0,1\n0,5,6\n1,7,8\n", {"line 1", "header"});
  check_csv_refused("a,b\ns,1\n3,4\n", {"line 2", "units", "header"});
  const std::string two_headings = "a,b\nfoo,bar\n1,2\n";
  check_csv_refused(two_headings, {"line 2", "header", "skip_lines"});
  CHECK(parse_csv(two_headings, {.header = CsvHeader::names_and_units}).line(0) == 3);
  CHECK(parse_csv(two_headings, {.header = CsvHeader::names}).rows() == 2);
  CHECK(parse_csv(two_headings, {.header = CsvHeader::none}).rows() == 3);
  CHECK(parse_csv(two_headings, {.skip_lines = 1}).names() == Names{"foo", "bar"});
}

TEST_CASE("what is not a CSV table, or is past a limit, is refused") {
  check_csv_refused("\n,,\n", {"empty"});
  check_csv_refused("a,b\n1,\"2\n3,4\n", {"line 2", "quote"});
  check_csv_refused("a,b\n1,\"x\n2,y\n3,\"z\n", {"line 2", "quote"});
  check_csv_refused("PK\x03\x04", {"workbook"});
  check_csv_refused("1", {"separator", "'x'"}, {.separator = 'x'});
  check_csv_refused(csv_repeated("1,", 100'001), {"100000 columns"}, {.separator = ','});
  check_csv_refused(csv_repeated(std::string(1000, 'x'), 16'001), {"too long"}, {.separator = ','});
  // As a full matrix, these 400 kB would take 80 GB.
  check_csv_refused(csv_repeated("a,", 100'000) + csv_repeated("\n1", 100'000), {"cut short"},
                    {.separator = ','});

  const ScratchFile file("table.csv");
  check_refused([&] { return read_csv(file.path); }, {"modcomb-", "does not exist"});
  check_refused([&] { return read_csv(file.path.parent_path()); }, {"directory"});
  write_csv(file.path, clean_csv_values());
  std::filesystem::resize_file(file.path, detail::csv::max_file_bytes + 1);  // sparse
  check_refused([&] { return read_csv(file.path); }, {"at most 4000000000"});
}

TEST_CASE("a written CSV file reads back the same") {
  const ScratchFile file("table.csv");
  MatrixXd values = Random(1).normal(50, 3);
  values.topRows(2) = MatrixXd{{1.234, 5e-324, -1.7976931348623157e308}, {1e22, 0.1, -0.0}};
  write_csv(file.path, values);
  CHECK((read_csv(file.path).matrix() == values));
  for (const char* name : {"=1+1", "-x", "@a", "<b>", "'=1", "'a", "12", "1st", "nan", "a,b", "a;b",
                           "a 1", "a\"b", "a\nb", "#", "# n", "sep=;", "m", "θ"}) {
    for (const Names& names : {Names{name}, Names{name, name, "z"}}) {
      INFO(name);
      const MatrixXd written = values.leftCols(std::ssize(names));
      write_csv(file.path, written, names);
      CHECK(read_csv(file.path).names() == names);
      CHECK(gap(read_csv(file.path).slice(1, 50).matrix(), written.bottomRows(49)) == 0);
    }
  }
  write_csv(file.path, MatrixXd{{1, 2}}, {" =1+1", "<b>"});
  check_refused([&] { write_csv(file.path, values, {"a"}); }, {"1 names", "expected 3"});
  CHECK(file.read() == "'=1+1,<b>\n1,2\n");
}

TEST_CASE("CSV numbers are rounded correctly, with or without quotes") {
  Random random(2);
  for (int round = 0; round < 500; ++round) {
    const double scale = std::pow(10.0, round % 23 - 8);
    const std::string cell = detail::number(scale * random.normal(), 1 + round % 17);
    const double expected = std::strtod(cell.c_str(), nullptr);
    check_csv_reads(detail::text(cell, ",1\n\"", cell, "\",1\n"),
                    MatrixXd{{expected, 1}, {expected, 1}});
  }
}

TEST_CASE("numbers with a decimal comma are read whole, however long they are") {
  const std::string zeros(40, '0');
  const CsvTable table =
      parse_csv(detail::text("a;b\n-1,25;2,5e-3\n0,", zeros, "1;1", zeros, ",5\n") +
                csv_repeated("0,5;7\n", 10));
  CHECK((table.slice(0, 3).matrix() == MatrixXd{{-1.25, 2.5e-3}, {1e-41, 1e40}, {0.5, 7}}));
}

TEST_CASE("CSV ignores a decimal-comma C++ locale") {
  struct DecimalComma : std::numpunct<char> {
   protected:
    char do_decimal_point() const override { return ','; }
    char do_thousands_sep() const override { return '.'; }
    std::string do_grouping() const override { return "\3"; }
  };
  const std::locale before = std::locale::global({std::locale::classic(), new DecimalComma});
  CHECK_NOTHROW(check_csv_ignores_the_locale());
  std::locale::global(before);
}

#ifdef MODCOMB_TESTS_ON_POSIX
TEST_CASE("CSV ignores a decimal-comma C locale") {
  in_locale("de_DE", check_csv_ignores_the_locale);
}
#endif

TEST_CASE("the published CSV files read as they are") {
  const auto folder = data_file("");
  if (!folder) {
    return;
  }
  const auto shape = [&](const char* name) {
    return detail::shape(read_csv(*folder / name).matrix());
  };
  CHECK(shape("fish/initial_states.csv") == "9 x 7");
  CHECK(shape("fish/random_frequency.csv") == "1620 x 3");
  CHECK(shape("pendulum/train.csv") == "3668 x 4");
  CHECK(shape("pendulum/validation.csv") == "1834 x 4");
  CHECK(shape("silverbox/SNLS80mV.csv") == "131072 x 2");
  const CsvTable tanks = read_csv(*folder / "tanks/dataBenchmark.csv");
  CHECK(tanks.names() == Names{"uEst", "uVal", "yEst", "yVal", "Ts"});
  CHECK(tanks.column("yVal")(1023) == 3.7179);
  CHECK(tanks.slice(0, 1).column("Ts")(0) == 4);
}

TEST_CASE("a mutated CSV file is read or refused") {
  const long long rounds = fuzz_rounds(3000);
  const std::vector<std::string> seeds = forms_of_the_clean_csv();
  Random random(7);
  for (long long round = 0; round < rounds; ++round) {
    const std::string bytes = mutated_text(seeds[random.bits() % seeds.size()], random);
    CsvOptions options;
    if (round % 4 == 0) {
      options.separator = detail::csv::separators[random.bits() % detail::csv::separators.size()];
      options.header = static_cast<CsvHeader>(random.bits() % 4);
      options.skip_lines = static_cast<Index>(random.bits() % 3);
    }
    INFO("round " << round << ": " << bytes);
    REQUIRE(csv_is_sound_or_refused(bytes, options));
  }
}

}  // namespace modcomb::testing
