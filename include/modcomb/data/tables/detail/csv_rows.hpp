#pragma once

// Reads all the rows of a file in one pass, and chooses each column's decimal mark.

#include <algorithm>
#include <cmath>
#include <cstring>
#include <memory>
#include <modcomb/data/tables/detail/csv_block.hpp>
#include <modcomb/data/tables/detail/csv_sample.hpp>
#include <modcomb/numerics/parallel.hpp>
#include <optional>
#include <vector>

namespace modcomb::detail::csv {

/// A column's own numbers decide its decimal mark. If all are ambiguous, like 1,234, the rest of
/// the file decides.
inline Spelling choose_mark(MarkCounts column, MarkCounts file, char separator) {
  if (column.points + column.commas > 0) {
    return column.commas > column.points ? Spelling::comma : Spelling::point;
  }
  if (file.commas == 0) {
    // Semicolons come from the countries that group digits with points.
    return file.points > 0 || separator != ';' ? Spelling::point : Spelling::no_mark;
  }
  return file.points == 0 ? Spelling::comma : Spelling::no_mark;
}

/// Fills a table with the rows from `start` on, block by block.
class RowReader {
 public:
  RowReader(Contents& contents, const Sample& sample, Position start)
      : contents_(contents), sample_(sample), counts_(contents.columns), at_(start) {}

  /// Threads scan the plain rows at the top of each block. That work is kept only if the rows
  /// before it end just there: the block may turn out to start inside a quoted cell.
  void read(std::optional<char> decimal_mark) {
    reserve();
    const std::vector<std::size_t> bounds = block_bounds();
    run_tasks(std::ssize(bounds) - 1, [&](Index i) -> InTurn {
      const auto block = std::make_shared<RowBlock>(contents_);
      const Position stop = block->add_plain_rows({bounds[i], 0}, bounds[i + 1]);
      return [this, &bounds, i, block, stop] {
        if (at_.offset == bounds[i]) {
          block->append_to(contents_, counts_, at_.line);
          at_ = {stop.offset, at_.line + stop.line};
        }
        read_any_rows(bounds[i + 1]);
      };
    });
    choose_marks(decimal_mark);
    read_thousands(decimal_mark.has_value());
  }

 private:
  /// Reserves as many rows as the top of the file suggests, but no more cells than it could hold.
  void reserve() {
    const std::size_t bytes = contents_.source.size();
    const std::size_t sampled = sample_.records.back().end.offset - sample_.records[0].start.offset;
    const std::size_t rows = bytes / sampled * sample_.records.size() / 4 * 5;
    contents_.rows.reserve(rows);
    contents_.first_cells.reserve(rows);
    contents_.values.reserve(std::min(rows * contents_.columns, bytes / 2));
    contents_.spellings.reserve(contents_.values.capacity());
  }

  [[nodiscard]] std::vector<std::size_t> block_bounds() const {
    // Blocks are large, since each hand-over between threads stalls on a busy machine.
    constexpr std::size_t block_bytes = 3'000'000;
    const std::string_view source = contents_.source;
    std::vector<std::size_t> bounds{at_.offset};
    while (bounds.back() < source.size()) {
      const Position inside{std::min(bounds.back() + block_bytes, source.size())};
      bounds.push_back(next_line(source, inside).offset);
    }
    return bounds;
  }

  void read_any_rows(std::size_t end) {
    RowBlock block(contents_);
    for (Record record; at_.offset < end;) {
      RecordReader reader(contents_.source, contents_.separator, at_);
      if (reader.next(record) && !is_commented_out(record)) {
        block.add_record(record);
      }
      if (!reader.problem().empty()) {
        refuse_file(contents_.path, reader.problem());
      }
      at_ = block.add_plain_rows(reader.position(), end);
    }
    block.append_to(contents_, counts_, 0);
  }

  [[nodiscard]] bool is_commented_out(const Record& record) const {
    return contents_.source[record.start.offset] == '#' && !sample_.numeric_columns.empty() &&
           sample_.numeric_columns[0] == 0 && is_number(record.at(0).substr(1));
  }

  void choose_marks(std::optional<char> stated) {
    if (stated) {
      contents_.marks.assign(contents_.columns, *stated == ',' ? Spelling::comma : Spelling::point);
      return;
    }
    MarkCounts file;
    for (const MarkCounts& column : counts_) {
      file += column;
    }
    for (const MarkCounts& column : counts_) {
      contents_.marks.push_back(choose_mark(column, file, contents_.separator));
    }
  }

  /// The columns in which 1,234 is a whole number: those whose own numbers show that its mark is
  /// not the decimal one, or which also hold whole numbers such as 987.
  [[nodiscard]] std::vector<bool> grouped_columns(bool is_stated) const {
    std::vector<bool> found(contents_.columns, is_stated);
    for (std::size_t i = 0; i < found.size(); ++i) {
      found[i] = found[i] || (counts_[i].points == 0) != (counts_[i].commas == 0);
    }
    for (std::size_t row = 0; row < contents_.rows.size(); ++row) {
      for (std::size_t i = 0, at = contents_.first_cells[row]; i < contents_.width(row);
           ++i, ++at) {
        const double size = std::abs(contents_.values[at]);
        if (contents_.spellings[at] == Spelling::no_mark && size >= 100 && size < 1000 &&
            counts_[i].points + counts_[i].commas == 0 && contents_.marks[i] != Spelling::no_mark) {
          found[i] = true;
        }
      }
    }
    return found;
  }

  void read_thousands(bool is_stated) {
    const auto has = [&](Spelling mark) {
      const bool is_chosen = std::count(contents_.marks.begin(), contents_.marks.end(), mark) > 0;
      return is_chosen || (!contents_.spellings.empty() &&
                           std::memchr(contents_.spellings.data(), static_cast<int>(mark),
                                       contents_.spellings.size()) != nullptr);
    };
    if (!has(Spelling::comma) || !has(Spelling::point)) {
      return;
    }
    const std::vector<bool> is_grouped = grouped_columns(is_stated);
    for (std::size_t row = 0; row < contents_.rows.size(); ++row) {
      Record record;
      for (std::size_t i = 0, at = contents_.first_cells[row]; i < contents_.width(row);
           ++i, ++at) {
        Spelling& spelling = contents_.spellings[at];
        if (!is_grouped[i] || spelling < Spelling::point || spelling == contents_.marks[i]) {
          continue;
        }
        if (record.cells.empty()) {
          record = contents_.record(row);
        }
        if (may_be_grouped(record.at(i))) {
          contents_.values[at] = std::round(1000 * contents_.values[at]);
          spelling = Spelling::no_mark;
        }
      }
    }
  }

  Contents& contents_;
  const Sample& sample_;
  std::vector<MarkCounts> counts_;
  Position at_;
};

}  // namespace modcomb::detail::csv
