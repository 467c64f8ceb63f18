#pragma once

// The text of an equations file, and messages that point at a place in it.

#include <algorithm>
#include <cstddef>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/utf8.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace modcomb::detail::symbolic {

/// A place in the text, as the number of bytes before it.
using Position = std::size_t;

struct SourceText {
  /// Counted from 1. A line ends in LF, CRLF or CR.
  [[nodiscard]] Index line_of(Position at) const {
    Index line = 1;
    for (Position i = 0; i < at; ++i) {
      line += content[i] == '\n' || (content[i] == '\r' && content[i + 1] != '\n') ? 1 : 0;
    }
    return line;
  }

  /// The line and the column, then `fault`, and below that the line's text with a caret.
  [[nodiscard]] std::string message(Position at, std::string_view fault) const {
    const std::string_view all = content;
    const Position begin = all.substr(0, at).find_last_of("\r\n") + 1;
    const Position end = std::min(all.find_first_of("\r\n", at), all.size());
    const std::string before = excerpt(std::max(begin + reach, at) - reach, at);
    return text(name, ", line ", line_of(at), ", column ",
                1 + characters_in(all.substr(begin, at - begin)), ": ", fault, "\n  ", before,
                excerpt(at, std::min(end, at + reach)), "\n  ",
                std::string(characters_in(before), ' '), "^");
  }

  template <class... Pieces>
  [[noreturn]] void refuse_at(Position at, const Pieces&... fault) const {
    throw InvalidArgument(message(at, text(fault...)));
  }

  std::string content;
  std::string name;  ///< of the file

 private:
  static constexpr Position reach = 100;  // the bytes that are shown on each side of the caret

  static Index characters_in(std::string_view bytes) {
    return std::ssize(bytes) - std::ranges::count_if(bytes, continues_character);
  }

  /// Whole characters only, and none that a terminal would take for a command.
  [[nodiscard]] std::string excerpt(Position begin, Position end) const {
    const auto whole = [&](Position at) {
      while (at < content.size() && continues_character(content[at])) {
        ++at;
      }
      return at;
    };
    return printable(std::string_view(content).substr(whole(begin), whole(end) - whole(begin)));
  }
};

/// The number of bytes to insert, delete or replace to turn one name into the other, whatever their
/// case (Wagner and Fischer, 1974). A swap of two neighbours counts as one.
inline Index edit_distance(std::string_view a, std::string_view b) {
  const auto same = [](char x, char y) { return x == y || (x >= 'A' && (x | 32) == (y | 32)); };
  Eigen::MatrixXi edits(a.size() + 1, b.size() + 1);
  for (int i = 0; i < edits.rows(); ++i) {
    for (int j = 0; j < edits.cols(); ++j) {
      edits(i, j) = i == 0 || j == 0
                        ? i + j
                        : std::min({edits(i - 1, j) + 1, edits(i, j - 1) + 1,
                                    edits(i - 1, j - 1) + (same(a[i - 1], b[j - 1]) ? 0 : 1)});
      if (i > 1 && j > 1 && same(a[i - 1], b[j - 2]) && same(a[i - 2], b[j - 1])) {
        edits(i, j) = std::min(edits(i, j), edits(i - 2, j - 2) + 1);
      }
    }
  }
  return edits(edits.rows() - 1, edits.cols() - 1);
}

/// Suggests the name of `known` that `word` is likely a misspelling of, or else gives `otherwise`.
inline std::string cure_for(std::string_view word, const Names& known, std::string otherwise) {
  Index least = std::min<Index>(std::ssize(word), 2 + std::ssize(word) / 4);
  for (const std::string& name : known) {
    if (std::abs(std::ssize(name) - std::ssize(word)) < least) {
      if (const Index distance = edit_distance(word, name); distance < least) {
        least = distance;
        otherwise = text("did you mean \"", printable(name), "\"?");
      }
    }
  }
  return otherwise;
}

}  // namespace modcomb::detail::symbolic
