#pragma once

// The header of a .npy file: a signature, a version, a length, and a Python dictionary.
// NumPy documents the format in numpy.lib.format.

#include <algorithm>
#include <bit>
#include <charconv>
#include <cstddef>
#include <filesystem>
#include <modcomb/core/files/refuse_file.hpp>
#include <modcomb/core/matrix.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace modcomb::detail {

inline constexpr std::string_view npy_signature = "\x93NUMPY";
inline constexpr std::size_t npy_header_limit_bytes = 65'535;
inline constexpr char native_byte_order = std::endian::native == std::endian::little ? '<' : '>';

struct NpyHeader {
  std::string type;      ///< NumPy's code without the byte order, such as "f8"
  bool swapped = false;  ///< whether the byte order differs from this machine's
  bool fortran_order = false;
  Index rows = 1;
  Index columns = 1;
};

/// Parses the dictionary. It accepts only the one level of nesting that a shape needs, so it never
/// recurses.
class NpyHeaderParser {
 public:
  NpyHeaderParser(std::filesystem::path path, std::string_view header)
      : path_(std::move(path)), rest_(header) {}

  NpyHeader parse() {
    NpyHeader header;
    Names missing{"descr", "fortran_order", "shape"};
    expect("{");
    while (!take("}")) {
      const std::string key(quoted());
      if (std::erase(missing, key) == 0) {
        refuse_file(path_, "the header has the key '", printable(key),
                    "'; expected descr, fortran_order and shape, once each");
      }
      expect(":");
      if (key == "descr") {
        parse_type(header);
      } else if (key == "shape") {
        parse_shape(header);
      } else if (header.fortran_order = take("True"); !header.fortran_order && !take("False")) {
        fail("True or False");
      }
      separator("}");
    }
    if (!missing.empty()) {
      refuse_file(path_, "the header lacks ", join(missing, " and "));
    }
    if (skip_spaces(); !rest_.empty()) {
      fail("its end");
    }
    return header;
  }

 private:
  void parse_type(NpyHeader& header) {
    if (next_is("[") || next_is("(")) {
      refuse_file(path_, "the array is structured; expected plain numbers, without fields");
    }
    std::string_view code = quoted();
    if (code.find_first_of("<>|=") == 0) {
      header.swapped = code[0] != '|' && code[0] != '=' && code[0] != native_byte_order;
      code.remove_prefix(1);
    }
    if (code.starts_with('O')) {
      refuse_file(path_, "the array holds pickled Python objects; expected numbers");
    }
    if (code.starts_with('c')) {
      refuse_file(path_, "the array is complex; expected real numbers");
    }
    header.type = printable(code);
  }

  void parse_shape(NpyHeader& header) {
    std::vector<Index> extents;
    expect("(");
    while (!take(")")) {
      extents.push_back(extent());
      separator(")");
    }
    if (extents.size() > 2) {
      refuse_file(path_, "the array has ", extents.size(), " dimensions; expected at most 2");
    }
    extents.resize(2, 1);
    header.rows = extents[0];
    header.columns = extents[1];
  }

  Index extent() {
    Index value = 0;
    const auto [end, error] = std::from_chars(rest_.data(), rest_.data() + rest_.size(), value);
    if (error != std::errc{} || value < 0) {
      fail(error == std::errc::result_out_of_range ? "a size that does not overflow"
                                                   : "a size of at least 0");
    }
    rest_.remove_prefix(end - rest_.data());
    take("L");  // from Python 2
    return value;
  }

  std::string_view quoted() {
    const std::size_t end =
        next_is("'") || next_is("\"") ? rest_.find(rest_[0], 1) : std::string_view::npos;
    if (end == std::string_view::npos) {
      fail("a quoted name");
    }
    const std::string_view inside = rest_.substr(1, end - 1);
    rest_.remove_prefix(end + 1);
    return inside;
  }

  void skip_spaces() {
    rest_.remove_prefix(std::min(rest_.find_first_not_of(" \t\r\n"), rest_.size()));
  }

  bool next_is(std::string_view token) {
    skip_spaces();
    return rest_.starts_with(token);
  }

  bool take(std::string_view token) {
    const bool found = next_is(token);
    rest_.remove_prefix(found ? token.size() : 0);
    return found;
  }

  void expect(std::string_view token) {
    if (!take(token)) {
      fail(text("\"", token, "\""));
    }
  }

  void separator(std::string_view closing) {
    if (!take(",") && !next_is(closing)) {
      fail(text("a comma or \"", closing, "\""));
    }
  }

  static std::string printable(std::string_view bytes) {
    std::string shown(bytes.substr(0, 24));
    std::replace_if(
        shown.begin(), shown.end(), [](char letter) { return letter < ' ' || letter > '~'; }, '?');
    return shown;
  }

  [[noreturn]] void fail(std::string_view expected) const {
    refuse_file(path_, "the header is malformed at \"", printable(rest_), "\"; expected ",
                expected);
  }

  std::filesystem::path path_;
  std::string_view rest_;
};

/// All that comes before the data in a file of version 1.0, padded to a multiple of 64 bytes.
inline std::string npy_preamble(std::size_t item_bytes, const std::string& extents) {
  std::string header = text("{'descr': '", std::string{native_byte_order}, "f", item_bytes,
                            "', 'fortran_order': True, 'shape': (", extents, "), }");
  header.append(63 - (npy_signature.size() + 4 + header.size()) % 64, ' ').push_back('\n');
  return text(npy_signature, std::string{1, 0, static_cast<char>(header.size()), 0}, header);
}

}  // namespace modcomb::detail
