#pragma once

// Finds a time step that a file states beside its table, as in "Sample Interval,0.002".

#include <algorithm>
#include <array>
#include <modcomb/data/tables/detail/csv_records.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <utility>

namespace modcomb::detail::csv {

/// The letters alone, in lower case.
inline std::string letters_of(std::string_view words) {
  std::string letters = lower_case(words);
  std::erase_if(letters, [](char c) { return c < 'a' || c > 'z'; });
  return letters;
}

/// The length of a unit of time, or 0 if the word is none.
inline double seconds_in(std::string_view unit) {
  constexpr std::array<std::pair<std::string_view, double>, 10> periods{
      {{" s sec secs second seconds ", 1},
       {" ms msec msecs millis millisec millisecond milliseconds ", 1e-3},
       {" us µs μs usec usecs µsec micros microsec microsecond microseconds ", 1e-6},
       {" ns nsec nanos nanosec nanosecond nanoseconds ", 1e-9},
       {" ps ", 1e-12},
       {" min mins minute minutes ", 60},
       {" h hr hrs hour hours ", 3600},
       {" d day days ", 86'400},
       {" week weeks ", 604'800},
       {" yr year years ", 31'557'600}}};
  for (const auto& [symbols, seconds] : periods) {
    if (is_among(lower_case(unit), symbols)) {
      return seconds;
    }
  }
  return 0;
}

/// The step in seconds, if the key names a step or a rate. Without a unit, that is s or Hz.
inline std::optional<double> step_from_setting(std::string_view key, double value,
                                               std::string_view unit = {}) {
  using Unit = std::pair<std::string_view, double>;
  constexpr std::array<Unit, 4> rates{{{" hz s/s sa/s sps samples/s 1/s ", 1},
                                       {" khz ks/s ksa/s ksps ", 1e3},
                                       {" mhz ms/s msa/s ", 1e6},
                                       {" ghz gs/s gsa/s ", 1e9}}};
  const std::string name = letters_of(key);
  const bool is_period = is_among(name,
                                  " deltax deltat dt ts timestep sampleinterval samplinginterval "
                                  "sampleperiod samplingperiod sampletime"
                                  " samplingtime timeinterval timeincrement xincrement increment "
                                  "xincr loginterval logginginterval scaninterval ");
  const bool is_rate = is_among(
      name, " fs samplerate samplingrate samplefrequency samplingfrequency scanrate framerate ");
  if (!(value > 0) ||
      !(is_period || is_rate || (!unit.empty() && is_among(name, " rate interval ")))) {
    return {};
  }
  if (unit.empty()) {
    return is_period ? value : 1 / value;
  }
  // Many loggers give their "rate" in seconds, so a unit overrules the key.
  if (const double seconds = seconds_in(unit); seconds > 0) {
    return value * seconds;
  }
  for (const auto& [symbols, hertz] : rates) {
    if (is_among(lower_case(unit), symbols) && unit != "mHz") {
      return 1 / (value * hertz);
    }
  }
  return {};
}

/// Reads a key, a number and perhaps a unit, which may also stand in brackets after the key.
inline std::optional<double> step_in_line(std::string_view line, char separator) {
  const std::size_t first = line.find_first_of("0123456789");
  if (first == std::string_view::npos || first == 0) {
    return {};
  }
  const std::size_t start = line[first - 1] == '.' || line[first - 1] == '-' ? first - 1 : first;
  const std::size_t end = std::min(
      line.find_first_not_of(separator == ',' ? "0123456789.eE+-" : "0123456789.,eE+-", start),
      line.size());
  const auto word_from = [&](std::size_t at) {
    const std::string_view rest =
        line.substr(std::min(line.find_first_not_of(" \t,;|\"([", at), line.size()));
    const std::string_view word = rest.substr(0, rest.find_first_of(" \t,;|\")]"));
    return starts_like_number(word) ? std::string_view{} : word;
  };
  const std::string_view digits = line.substr(start, end - start);
  if (line.substr(end).starts_with(':') ||
      (separator != ',' && may_be_grouped(digits) && digits.find(',') != std::string_view::npos)) {
    return {};  // 00:00:10, or 1,000
  }
  const std::size_t bracket = std::min(line.find_first_of("(["), start);
  return step_from_setting(line.substr(0, bracket), parse_number(digits).value,
                           word_from(bracket < start ? bracket : end));
}

/// The same, with the keys in one line and their numbers in the next.
inline std::optional<double> step_below_key(std::string_view keys, std::string_view values,
                                            char separator) {
  Record above;
  Record below;
  if (RecordReader(keys, separator, {}).next(above) &&
      RecordReader(values, separator, {}).next(below) && !above.has_number()) {
    for (std::size_t i = 0; i < above.width; ++i) {
      if (const auto step = step_from_setting(above.at(i), parse_number(below.at(i)).value)) {
        return step;
      }
    }
  }
  return {};
}

/// The first step that the text above a table states.
inline std::optional<double> stated_step(std::string_view preamble, char separator) {
  std::optional<double> step;
  for (Position at; !step && at.offset < preamble.size(); at = next_line(preamble, at)) {
    const std::string_view line = line_at(preamble, at);
    step = step_in_line(line, separator);
    step =
        step ? step : step_below_key(line, line_at(preamble, next_line(preamble, at)), separator);
  }
  return step;
}

}  // namespace modcomb::detail::csv
