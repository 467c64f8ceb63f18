#pragma once

// Splits text into records, and those into cells.

#include <algorithm>
#include <modcomb/data/tables/detail/csv_limits.hpp>
#include <modcomb/data/tables/detail/csv_words.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace modcomb::detail::csv {

/// A place in the text: its byte, counted from 0, and its line, counted from 1.
struct Position {
  std::size_t offset = 0;
  Index line = 1;
};

struct Cell {
  std::string_view content;  ///< trimmed, and without the quotes around it
  bool quoted = false;

  [[nodiscard]] std::string unescaped() const {
    std::string out;
    for (std::size_t i = 0; i < content.size(); i += quoted && content[i] == '"' ? 2 : 1) {
      out += content[i];
    }
    return out;
  }
};

/// A line, or several where a quoted cell holds line breaks.
struct Record {
  Position start;
  Position end;
  std::vector<Cell> cells;
  std::size_t width = 0;  ///< up to the last cell that is not empty

  [[nodiscard]] std::string_view at(std::size_t column) const {
    return column < cells.size() ? cells[column].content : std::string_view{};
  }
  [[nodiscard]] bool has_number() const {
    return std::any_of(cells.begin(), cells.end(),
                       [](const Cell& cell) { return is_number(cell.content); });
  }
};

inline std::string_view line_at(std::string_view source, Position at) {
  const std::string_view rest = source.substr(at.offset);
  return rest.substr(0, std::find_if(rest.begin(), rest.end(), is_line_break) - rest.begin());
}

inline Position next_line(std::string_view source, Position at) {
  const std::size_t end = at.offset + line_at(source, at).size();
  return {std::min(source.size(), end + (source.substr(end).starts_with("\r\n") ? 2 : 1)),
          at.line + 1};
}

/// Reads one record after another. Quotes follow RFC 4180, but a stray one inside a line is kept as
/// text. A fault is reported by `problem`, not thrown, since the separator may be only a trial.
class RecordReader {
 public:
  RecordReader(std::string_view source, char separator, Position start)
      : source_(source), separator_(separator), at_(start) {}

  /// Reads the next record that is not blank or a comment. Returns false at the end, or on a fault.
  bool next(Record& record) {
    while (problem_.empty() && at_.offset < source_.size()) {
      // A comment's quotes need not pair up. A Markdown fence comes with pasted tables.
      if (const std::string_view rest = source_.substr(at_.offset);
          rest.starts_with("# ") || rest.starts_with("```")) {
        at_ = next_line(source_, at_);
      } else if (split(record); problem_.empty() && record.width > 0 && !is_comment(record)) {
        return true;
      }
    }
    return false;
  }

  [[nodiscard]] Position position() const { return at_; }
  [[nodiscard]] const std::string& problem() const { return problem_; }

 private:
  /// Not every # starts a comment: it also starts a spreadsheet's #N/A, a label such as #3, and a
  /// column named #.
  [[nodiscard]] bool is_comment(const Record& record) const {
    const Cell& first = record.cells.front();
    if (first.quoted || !first.content.starts_with('#')) {
      return false;
    }
    if (first.content == "#") {
      return separator_ == ' ' || record.width == 1;
    }
    return !is_missing(first.content) && !record.has_number();
  }

  void split(Record& record) {
    record.start = at_;
    record.cells.clear();
    record.width = 0;
    for (bool more = true; more && problem_.empty();) {
      record.cells.push_back(read_cell());
      record.width = record.cells.back().content.empty() ? record.width : record.cells.size();
      more = at_.offset < source_.size() && !is_line_break(source_[at_.offset]);
      at_.offset += more ? 1 : 0;
      if (at_.offset - record.start.offset > max_row_bytes) {
        problem_ = text("line ", record.start.line, " is too long; expected at most ",
                        max_row_bytes, " bytes");
      } else if (record.width > max_columns || record.cells.size() > max_columns + 1) {
        problem_ = text("line ", record.start.line, " has too many cells; expected at most ",
                        max_columns, " columns");
      }
    }
    record.end = at_ = next_line(source_, at_);
  }

  Cell read_cell() {
    while (at_.offset < source_.size() && is_blank(source_[at_.offset]) &&
           (separator_ == ' ' || source_[at_.offset] != separator_)) {
      ++at_.offset;
    }
    if (at_.offset < source_.size() && source_[at_.offset] == '"') {
      return read_quoted_cell();
    }
    return {trim(read_to_separator())};
  }

  std::string_view read_to_separator() {
    const char other = separator_ == ' ' ? '\t' : separator_;
    const std::string_view rest = source_.substr(at_.offset);
    const auto* const end = std::find_if(rest.data(), rest.data() + rest.size(), [&](char c) {
      return c == separator_ || c == other || is_line_break(c);
    });
    at_.offset += end - rest.data();
    return rest.substr(0, end - rest.data());
  }

  Cell read_quoted_cell() {
    const Position open = at_;
    std::size_t close = source_.find('"', open.offset + 1);
    while (close != std::string_view::npos && source_.substr(close).starts_with("\"\"")) {
      close = source_.find('"', close + 2);
    }
    if (close != std::string_view::npos) {
      for (std::size_t i = open.offset; i < close; ++i) {
        at_.line += source_[i] == '\n' || (source_[i] == '\r' && source_[i + 1] != '\n') ? 1 : 0;
      }
      at_.offset = close + 1;
      if (trim(read_to_separator()).empty()) {
        return {trim(source_.substr(open.offset + 1, close - open.offset - 1)), true};
      }
      // Text goes on after the quote. Across lines, that is two stray quotes swallowing rows.
      if (at_.line == open.line) {
        return {trim(source_.substr(open.offset, at_.offset - open.offset))};
      }
    }
    problem_ = text("line ", open.line, " opens a quote that is not closed, in ",
                    shown(line_at(source_, open)), "; expected a quote at the end of the cell");
    return {};
  }

  std::string_view source_;
  char separator_;
  Position at_;
  std::string problem_;
};

}  // namespace modcomb::detail::csv
