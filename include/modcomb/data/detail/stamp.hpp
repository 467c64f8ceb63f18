#pragma once

// Splits the text of a time stamp into its date, its time of day and its zone.

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <modcomb/core/matrix.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace modcomb::detail {

inline constexpr double seconds_in_day = 86'400;

/// The seconds from 1970 to the start of a day, if there is such a day.
inline std::optional<double> seconds_to(int year, int month, int day) {
  if (year < 1 || year > 9999 || month < 1 || month > 12 || day < 1 || day > 31) {
    return {};
  }
  const auto date = std::chrono::year(year) / month / day;
  if (!date.ok()) {
    return {};
  }
  return seconds_in_day *
         static_cast<double>(std::chrono::sys_days(date).time_since_epoch().count());
}

struct Stamp {
  /// The start of its date, if the day is written before the month and if after it. Both are the
  /// same where the date leaves no doubt, and 0 if it has none.
  std::array<std::optional<double>, 2> dates{0.0, 0.0};
  double seconds = 0;  ///< since then, in UTC if it has a zone
  double cycle = 0;    ///< after which a clock without a date starts again
};

class StampParser {
 public:
  /// Nothing if `source` is no stamp.
  static std::optional<Stamp> parse(std::string_view source) {
    StampParser parser;
    return source.size() <= 64 && parser.split(source) ? parser.stamp() : std::nullopt;
  }

 private:
  /// A run of digits or of letters, with the last other character before it.
  struct Token {
    [[nodiscard]] bool is_number() const { return text[0] <= '9'; }
    [[nodiscard]] bool has_digits(std::size_t count) const {
      return is_number() && text.size() == count;
    }

    /// The value of some of its digits.
    [[nodiscard]] double value(std::size_t first = 0, std::size_t count = std::string::npos) const {
      double sum = 0;
      for (const char digit : text.substr(first, count)) {
        sum = 10 * sum + (digit - '0');
      }
      return sum;
    }
    [[nodiscard]] int whole(std::size_t first = 0, std::size_t count = 5) const {
      return static_cast<int>(value(first, count));
    }

    /// Whether it starts with these lower-case letters, in either case.
    [[nodiscard]] bool starts_with(std::string_view word) const {
      return !is_number() && text.size() >= word.size() &&
             std::equal(word.begin(), word.end(), text.begin(),
                        [](char a, char b) { return a == b || a - 'a' == b - 'A'; });
    }

    char lead = 0;
    std::string_view text;
  };

  bool split(std::string_view source) {
    const auto kind = [](char c) {
      return c >= '0' && c <= '9'
                 ? 1
                 : 2 * static_cast<int>((c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z'));
    };
    tokens_.reserve(12);
    char lead = 0;
    for (std::size_t i = 0, end = 1; i < source.size(); i = end++) {
      if (kind(source[i]) == 0) {
        lead = source[i];
        continue;
      }
      while (end < source.size() && kind(source[end]) == kind(source[i])) {
        ++end;
      }
      tokens_.push_back({std::exchange(lead, 0), source.substr(i, end - i)});
    }
    return !tokens_.empty();
  }

  /// Removes and returns the token at `at`, if it is a number after one of the `leads`.
  std::optional<Token> take_number(std::size_t at, std::string_view leads) {
    if (at >= tokens_.size() || !tokens_[at].is_number() ||
        leads.find(tokens_[at].lead) == std::string_view::npos) {
      return {};
    }
    return take(at);
  }

  Token take(std::size_t at) {
    const Token token = tokens_[at];
    tokens_.erase(tokens_.begin() + static_cast<Index>(at));
    return token;
  }

  bool take_word(std::size_t at, std::initializer_list<std::string_view> words) {
    const auto is_it = [&](std::string_view word) {
      return tokens_[at].text.size() == word.size() && tokens_[at].starts_with(word);
    };
    return at < tokens_.size() && std::ranges::any_of(words, is_it) && !take(at).text.empty();
  }

  double take_fraction(std::size_t at, std::string_view leads) {
    const std::optional<Token> digits = take_number(at, leads);
    return digits ? digits->value() / std::pow(10.0, static_cast<double>(digits->text.size())) : 0;
  }

  /// The offset from UTC in seconds, from +01, +0100 or +01:00.
  double take_zone(std::size_t at) {
    take_word(at, {"z", "utc", "gmt"});
    const std::optional<Token> hours = take_number(at, "+-");
    if (!hours) {
      return 0;
    }
    double minutes = 60 * hours->value(0, 2) + (hours->has_digits(4) ? hours->value(2) : 0);
    if (const std::optional<Token> rest = take_number(at, ":")) {
      minutes += rest->value();
    }
    return (hours->lead == '-' ? -60 : 60) * minutes;
  }

  /// Takes 10:20, 10:20:30.5, 20:30.5 or ISO's T102030 out of the tokens, with what follows it.
  bool take_time(Stamp& stamp) {
    for (std::size_t at = 0; at + 1 < tokens_.size(); ++at) {
      std::array<double, 3> fields{};
      const bool is_negative = at == 0 && tokens_[0].lead == '-';
      if (tokens_[at + 1].has_digits(6) && take_word(at, {"t"})) {
        const Token digits = take(at);
        fields = {digits.value(0, 2), digits.value(2, 2),
                  digits.value(4) + take_fraction(at, ".,")};
      } else if (tokens_[at].is_number() && tokens_[at + 1].is_number() &&
                 tokens_[at + 1].lead == ':') {
        fields = take_fields(at, stamp);
      } else {
        continue;
      }
      if (const bool is_late = take_word(at, {"pm"}); is_late || take_word(at, {"am"})) {
        fields[0] = std::fmod(fields[0], 12) + (is_late ? 12 : 0);
      }
      stamp.seconds =
          (is_negative ? -1 : 1) * (3600 * fields[0] + 60 * fields[1] + fields[2]) - take_zone(at);
      stamp.cycle = fields[0] > 24 || fields[1] >= 60 ? 0 : stamp.cycle;
      return (fields[1] < 60 || fields[0] == 0) && fields[2] < 61;
    }
    return true;
  }

  /// Hours, minutes and seconds. Two fields with a fraction are the last two, as Excel writes them.
  std::array<double, 3> take_fields(std::size_t at, Stamp& stamp) {
    const double first = take(at).value();
    const double second = take(at).value();
    stamp.cycle = seconds_in_day;
    if (const std::optional<Token> third = take_number(at, ":")) {
      return {first, second, third->value() + take_fraction(at, ".,:")};
    }
    if (tokens_.size() == 1 && at == 0 && (tokens_[0].lead == '.' || tokens_[0].lead == ',')) {
      stamp.cycle = 3600;
      return {0, first, second + take_fraction(at, ".,")};
    }
    return {first, second, 0};
  }

  /// Takes the words out of the tokens. It returns the month that one names, 0 if none does, and
  /// nothing if one has no place in a date. Weekdays and the names of zones tell nothing more.
  std::optional<int> take_words() {
    constexpr std::string_view months = "janfebmaraprmayjunjulaugsepoctnovdec";
    constexpr std::string_view weekdays = "montuewedthufrisatsun";
    const auto place_in = [](std::string_view list, const Token& word) {
      for (std::size_t at = 0; at < list.size(); at += 3) {
        if (word.starts_with(list.substr(at, 3))) {
          return static_cast<int>(at / 3 + 1);
        }
      }
      return 0;
    };
    int month = 0;
    for (std::size_t at = tokens_.size(); at-- > 0;) {
      if (tokens_[at].is_number() || take_word(at, {"t", "at", "st", "nd", "rd", "th"})) {
        continue;
      }
      const Token word = take(at);
      const bool is_zone =
          word.text.size() <= 4 && (word.text.ends_with('T') || word.text == "UTC");
      if (place_in(months, word) == 0 && place_in(weekdays, word) == 0 && !is_zone) {
        return {};
      }
      month = std::max(month, place_in(months, word));
    }
    return month;
  }

  /// Two digits are a year from 1969 to 2068, as in POSIX.
  static int year_of(const Token& token) {
    if (token.has_digits(2)) {
      return token.whole() + (token.whole() < 69 ? 2000 : 1900);
    }
    return token.has_digits(4) ? token.whole() : 0;
  }

  [[nodiscard]] std::array<std::optional<double>, 2> dates(int month) const {
    const std::vector<Token>& t = tokens_;
    std::optional<double> date;
    if (month > 0 && t.size() == 2) {
      const std::size_t year = t[0].has_digits(4) ? 0 : 1;
      date = seconds_to(year_of(t[year]), month, t[1 - year].whole());
    } else if (month == 0 && t.size() == 1 && t[0].has_digits(8)) {
      date = seconds_to(t[0].whole(0, 4), t[0].whole(4, 2), t[0].whole(6, 2));
    } else if (month == 0 && (t.size() == 3 || t.size() == 2) && t[0].has_digits(4) &&
               t[1].lead != '.') {
      date = seconds_to(t[0].whole(), t[1].whole(), t.size() == 3 ? t[2].whole() : 1);
    } else if (month == 0 && t.size() == 3) {
      if (!t[0].has_digits(4)) {
        return {seconds_to(year_of(t[2]), t[1].whole(), t[0].whole()),
                seconds_to(year_of(t[2]), t[0].whole(), t[1].whole())};
      }
      date = seconds_to(t[0].whole(), t[1].whole(), t[2].whole());
    }
    return {date, date};
  }

  /// Such as pandas' "2 days 10:20:30", whose time has been taken, or MATLAB's "0.5 sec".
  bool take_duration(Stamp& stamp) {
    const bool is_days = tokens_.size() == 2 && take_word(1, {"day", "days"});
    if (!is_days && !take_word(tokens_.size() - 1, {"s", "sec", "seconds"})) {
      return false;
    }
    if (!tokens_.empty() && tokens_[0].is_number()) {
      const Token whole = take(0);
      const double count = (whole.lead == '-' ? -1 : 1) * (whole.value() + take_fraction(0, ".,"));
      stamp = {.seconds = stamp.seconds + count * (is_days ? seconds_in_day : 1)};
      return true;
    }
    return false;
  }

  std::optional<Stamp> stamp() {
    Stamp found;
    if (!take_time(found)) {
      return {};
    }
    if (tokens_.empty() || take_duration(found)) {
      return tokens_.empty() ? std::optional(found) : std::nullopt;
    }
    const std::optional<int> month = take_words();
    if (!month) {
      return {};
    }
    found = {dates(*month), found.seconds};
    return found.dates[0] || found.dates[1] ? std::optional(found) : std::nullopt;
  }

  std::vector<Token> tokens_;
};

}  // namespace modcomb::detail
