#include <bit>
#include <charconv>
#include <modcomb/core/decimal.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {
namespace {

/// The bits of a number and the length of its text, or two zeros if none was read.
using DecimalReading = std::pair<std::uint64_t, std::ptrdiff_t>;

DecimalReading decimal_reading(double value, std::ptrdiff_t length) {
  return {std::bit_cast<std::uint64_t>(value), length};
}

DecimalReading read_without_from_chars(std::string_view source) {
  double value = 0;
  const char* const end =
      detail::read_double_with_strtod(source.data(), source.data() + source.size(), value);
  return decimal_reading(value, end == nullptr ? 0 : end - source.data());
}

}  // namespace

TEST_CASE("a decimal number is rounded correctly without from_chars") {
  const auto reads = [](const std::string& source, double expected) {
    INFO(source);
    CHECK(read_without_from_chars(source + ",5") == decimal_reading(expected, std::ssize(source)));
  };
  reads("0.1", 0.1);
  reads("-0.0", -0.0);
  reads("-.5E+1", -5);
  reads("007.", 7);
  reads("1e23", 1e23);
  reads("0e99999999999999999999", 0);
  reads("2.4703282292062328e-324", 0x1p-1074);
  reads("2.2250738585072011e-308", 0x0.fffffffffffffp-1022);
  reads("1.7976931348623158e308", 0x1.fffffffffffffp1023);
  reads("0." + std::string(999, '0') + "1e1000", 1);
  // 2^53 + 1 lies halfway between two doubles, so a digit however far behind it decides.
  reads("9007199254740993", 0x1p53);
  reads("9007199254740993." + std::string(2000, '0') + "1", 0x1p53 + 2);
  for (const char* source :
       {"", "-", ".", "e5", "+1", " 1", "1.8e308", "2.4703282292062327e-324"}) {
    INFO(source);
    CHECK(read_without_from_chars(source) == DecimalReading{});
  }
  CHECK(read_without_from_chars("2e+") == decimal_reading(2, 1));
  CHECK(read_without_from_chars("0x10") == decimal_reading(0, 1));
}

TEST_CASE("any double reads back from its 17 digits without from_chars") {
  Random random(0);
  for (int round = 0; round < 20'000; ++round) {
    const auto value = std::bit_cast<double>(std::uint64_t{random.bits()});
    if (const std::string source = detail::number(value, 17); std::isfinite(value)) {
      INFO(source);
      REQUIRE(read_without_from_chars(source) == decimal_reading(value, std::ssize(source)));
    }
  }
}

#ifdef __cpp_lib_to_chars
TEST_CASE("from_chars and its stand-in read the same of any text") {
  const Names pieces{"0", "00", "1", "5",  "9", "31", "4503599627370497",
                     ".", ".",  "e", "E-", "-", "+"};
  Random random(0);
  for (int round = 0; round < 50'000; ++round) {
    std::string source;
    for (auto count = 1 + random.bits() % 8; count > 0; --count) {
      source += pieces[random.bits() % pieces.size()];
    }
    double value = 0;
    const auto result = std::from_chars(source.data(), source.data() + source.size(), value);
    INFO(source);
    REQUIRE(read_without_from_chars(source) ==
            (result.ec == std::errc{} ? decimal_reading(value, result.ptr - source.data())
                                      : DecimalReading{}));
  }
}
#endif

}  // namespace modcomb::testing
