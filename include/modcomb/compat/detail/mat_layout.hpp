#pragma once

// Checks that a MATLAB file of version 4 or 5 holds all that it claims. matio allocates what a file
// claims, and gives zeros for what it lacks. The layouts are in MathWorks' "MAT-File Format".

#include <zlib.h>

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <modcomb/core/files/refuse_file.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace modcomb::detail::mat {

/// Deflate shrinks nothing by more than this factor.
inline constexpr double best_compression = 1032;
inline constexpr int deepest_nesting = 32;

/// Counts the memory that a file asks for against the user's limit.
class Allowance {
 public:
  Allowance(std::filesystem::path path, std::uintmax_t limit)
      : path_(std::move(path)), limit_(static_cast<double>(limit)) {}

  [[nodiscard]] double limit() const { return limit_; }

  void take(double bytes) {
    taken_ += bytes;
    if (!(taken_ <= limit_)) {
      refuse_file(path_, OptionName{"MatOptions::max_bytes"}, "unpacks to at least ", taken_,
                  " bytes; expected at most ", limit_, ", or a larger limit");
    }
  }

  void require(bool holds, std::string_view what) const {
    if (!holds) {
      refuse_file(path_,
                  "is cut off or damaged: it claims more than it holds, or contradicts itself, in ",
                  what);
    }
  }

 private:
  std::filesystem::path path_;
  double limit_;
  double taken_ = 0;
};

/// What matio spends on each array, beside its values.
inline constexpr double bytes_for_array = 256;

class LayoutCheck {
 public:
  explicit LayoutCheck(const Allowance& allowance) : allowance_(allowance), unpacking_(allowance) {}

  /// Each variable has five words (type, rows, columns, is complex, name's length), its name and
  /// its values. The type's decimal digits give the byte order and the precision.
  void check_version_4(std::string_view rest) {
    while (!rest.empty()) {
      is_big_endian_ = false;
      is_big_endian_ = word(rest, 0) > 0xFFFF;
      const std::uint32_t type = word(rest, 0);
      allowance_.require(type / 100 == (is_big_endian_ ? 10 : 0) && type / 10 % 10 <= 5 &&
                             type % 10 <= 2 && word(rest, 3) <= 1 && word(rest, 4) > 0,
                         "the header of a variable");
      const double count = 1.0 * word(rest, 1) * word(rest, 2) * (1 + word(rest, 3));
      const double bytes =
          20.0 + word(rest, 4) + count * std::string_view("\10\4\4\2\2\1")[type / 10 % 10];
      allowance_.require(bytes <= static_cast<double>(rest.size()), "the values of a variable");
      allowance_.take(bytes_for_array + 8 * count);
      // The last row of a sparse matrix gives its size, for which matio allocates.
      allowance_.require(type % 10 != 2, "a sparse matrix, which is not read from version 4");
      rest.remove_prefix(static_cast<std::size_t>(bytes));
    }
  }

  /// After a header of 128 bytes, each variable is a tagged element, which may be compressed.
  void check_version_5(std::string_view rest) {
    is_big_endian_ = rest.substr(126, 2) == "MI";
    rest.remove_prefix(128);
    while (!rest.empty()) {
      const Element element = next(rest);
      const std::string unpacked = element.type == compressed ? inflated(element.bytes) : "";
      std::string_view inside = unpacked;
      check_array(element.type == compressed ? next(inside) : element, 0);
    }
  }

 private:
  enum Type : std::uint32_t { array = 14, compressed = 15 };
  enum Class : std::uint32_t {
    cell = 1,
    structure = 2,
    object = 3,
    text = 4,
    sparse = 5,
    last_numeric = 15
  };

  struct Element {
    std::uint32_t type;
    std::string_view bytes;
  };

  [[nodiscard]] std::uint32_t word(std::string_view bytes, std::size_t i) const {
    allowance_.require(4 * i + 4 <= bytes.size(), "a header");
    std::uint32_t value = 0;
    for (std::size_t k = 0; k < 4; ++k) {
      value =
          (value << 8U) | static_cast<unsigned char>(bytes[4 * i + (is_big_endian_ ? k : 3 - k)]);
    }
    return value;
  }

  /// An element of up to four bytes may share eight with its tag. Others are padded to eight.
  Element next(std::string_view& rest) const {
    const std::uint32_t tag = word(rest, 0);
    const bool is_small = tag > 0xFFFF;
    const std::size_t size = is_small ? tag >> 16U : word(rest, 1);
    const std::size_t start = is_small ? 4 : 8;
    allowance_.require(rest.size() >= 8 && size <= (is_small ? 4 : rest.size() - 8),
                       "the length of an element");
    const Element element{tag & 0xFFFFU, rest.substr(start, size)};
    rest.remove_prefix(
        std::min(rest.size(), tag == compressed ? 8 + size : (start + size + 7) / 8 * 8));
    return element;
  }

  /// The tag that comes out first says how much follows, so a bomb is refused before it is
  /// unpacked.
  std::string inflated(std::string_view packed) {
    const auto unpack = [&](std::size_t size, int expected) {
      std::string out(size, '\0');
      auto length = static_cast<uLongf>(size);
      const int status = uncompress(reinterpret_cast<Bytef*>(out.data()), &length,
                                    reinterpret_cast<const Bytef*>(packed.data()),
                                    static_cast<uLong>(packed.size()));
      allowance_.require(status == Z_OK || status == expected, "its compressed data");
      out.resize(status == Z_OK ? length : size);
      return out;
    };
    const double size = 8.0 + word(unpack(8, Z_BUF_ERROR), 1);
    allowance_.require(size <= best_compression * static_cast<double>(packed.size()),
                       "the length of a compressed variable");
    unpacking_.take(size);
    return unpack(static_cast<std::size_t>(size) + 8, Z_OK);  // with room for padding
  }

  /// An array has its flags, its extents, its name, and then what its class calls for.
  void check_array(Element element, int depth) {
    allowance_.require(element.type == array && depth <= deepest_nesting,
                       "the nesting of its arrays");
    allowance_.take(bytes_for_array);
    std::string_view rest = element.bytes;
    if (rest.empty()) {
      return;
    }
    const std::string_view flags = next(rest).bytes;
    const std::uint32_t kind = word(flags, 0) & 0xFFU;
    if (kind > last_numeric) {  // functions and objects of classes have layouts of their own
      allowance_.take(static_cast<double>(rest.size()));
      return;
    }
    const Element extents = next(rest);
    allowance_.require(flags.size() == 8 && extents.type == 5 && extents.bytes.size() >= 8 &&
                           extents.bytes.size() % 4 == 0,
                       "the shape of an array");
    double count = 1;
    for (std::size_t i = 0; 4 * i < extents.bytes.size(); ++i) {
      count *= word(extents.bytes, i);
    }
    allowance_.take(static_cast<double>(extents.bytes.size() + next(rest).bytes.size()));
    if (kind <= object) {
      check_members(rest, kind, count, depth);
    } else if (kind <= sparse) {
      allowance_.take(static_cast<double>(rest.size()));
    } else {
      const Element values = next(rest);
      const std::string_view widths("\0\1\1\2\2\4\4\4\0\10\0\0\10\10", 14);  // of each type
      allowance_.require(
          values.type < widths.size() && widths[values.type] > 0 &&
              count * widths[values.type] == static_cast<double>(values.bytes.size()),
          "the values of an array");
      allowance_.take(8 * count);
    }
  }

  /// A struct has the length of its field names, those names, and an array for each field of each
  /// of its elements. An object has its class's name before all that, and a cell only the arrays.
  void check_members(std::string_view rest, std::uint32_t kind, double count, int depth) {
    if (kind == object) {
      next(rest);
    }
    if (kind != cell) {
      const std::uint32_t length = word(next(rest).bytes, 0);
      const std::size_t names = next(rest).bytes.size();
      allowance_.require(names == 0 || (length > 0 && names % length == 0),
                         "the fields of a struct");
      const std::size_t fields = names == 0 ? 0 : names / length;
      allowance_.take(static_cast<double>(names) * (1 + count) +
                      bytes_for_array * static_cast<double>(fields));
      count *= static_cast<double>(fields);
    }
    allowance_.require(8 * count <= static_cast<double>(rest.size()),
                       "the members of a struct or a cell");
    for (auto left = static_cast<std::size_t>(count); left > 0; --left) {
      check_array(next(rest), depth + 1);
    }
  }

  Allowance allowance_;  // for the arrays
  Allowance unpacking_;
  bool is_big_endian_ = false;
};

}  // namespace modcomb::detail::mat
