#pragma once

// Reads a .npy file into a matrix.

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <istream>
#include <modcomb/core/files/refuse_file.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/data/tables/detail/npy_header.hpp>
#include <string>
#include <string_view>
#include <utility>

namespace modcomb::detail {

/// Reads a range of rows from a stream of `size` bytes. Each length that the file claims is checked
/// against the bytes that are left, before anything is allocated for it.
class NpyReader {
 public:
  NpyReader(std::filesystem::path path, std::istream& file, std::uintmax_t size,
            Index first_row = 0, Index most_rows = Eigen::NumTraits<Index>::highest())
      : path_(std::move(path)),
        file_(&file),
        left_(size),
        first_row_(first_row),
        most_rows_(most_rows) {}

  template <Real Scalar>
  Matrix<Scalar> read() {
    const NpyHeader header = NpyHeaderParser(path_, header_text()).parse();
    using Read = Matrix<Scalar> (NpyReader::*)(const NpyHeader&);
    const std::array<std::pair<std::string_view, Read>, 11> readers{{
        {"f8", &NpyReader::values<Scalar, double>},
        {"f4", &NpyReader::values<Scalar, float>},
        {"i8", &NpyReader::values<Scalar, std::int64_t>},
        {"i4", &NpyReader::values<Scalar, std::int32_t>},
        {"i2", &NpyReader::values<Scalar, std::int16_t>},
        {"i1", &NpyReader::values<Scalar, std::int8_t>},
        {"u8", &NpyReader::values<Scalar, std::uint64_t>},
        {"u4", &NpyReader::values<Scalar, std::uint32_t>},
        {"u2", &NpyReader::values<Scalar, std::uint16_t>},
        {"u1", &NpyReader::values<Scalar, std::uint8_t>},
        {"b1", &NpyReader::values<Scalar, std::uint8_t>},
    }};
    for (const auto& [type, reader] : readers) {
      if (type == header.type) {
        return (this->*reader)(header);
      }
    }
    refuse_file(path_, "the array's type is '", header.type,
                "'; expected float32, float64, integers or booleans");
  }

 private:
  std::string take(std::size_t count, std::string_view what) {
    if (count > left_) {
      refuse_file(path_, "is cut off in its ", what, ", at ", left_, " bytes; expected ", count);
    }
    std::string bytes(count, '\0');
    if (!file_->read(bytes.data(), static_cast<std::streamsize>(count))) {
      refuse_file(path_, "could not be read to the end of its ", what);
    }
    left_ -= count;
    return bytes;
  }

  void check_signature() {
    const std::string start = take(std::min<std::uintmax_t>(npy_signature.size(), left_), "start");
    if (start.starts_with("PK")) {
      refuse_file(path_, "is a zip archive, like .npz; expected one array, from numpy.save");
    }
    if (start.starts_with('\x80')) {
      refuse_file(path_, "is a Python pickle; expected an array from numpy.save");
    }
    if (start != npy_signature) {
      refuse_file(path_, start.empty() ? "is empty" : "is not a .npy file",
                  "; expected an array from numpy.save");
    }
  }

  std::string header_text() {
    check_signature();
    const std::string version = take(2, "version");
    const int major = static_cast<unsigned char>(version[0]);
    const int minor = static_cast<unsigned char>(version[1]);
    if (major < 1 || major > 3 || minor != 0) {
      refuse_file(path_, "the format version is ", major, ".", minor, "; expected 1.0, 2.0 or 3.0");
    }
    std::size_t length = 0;
    for (unsigned shift = 0; const char byte : take(major == 1 ? 2 : 4, "header length")) {
      length |= std::size_t{static_cast<unsigned char>(byte)} << shift;
      shift += 8;
    }
    if (length > npy_header_limit_bytes) {
      refuse_file(path_, "the header is ", length, " bytes long; expected at most ",
                  npy_header_limit_bytes);
    }
    return take(length, "header");
  }

  void check_size(const NpyHeader& header, Index item_bytes) const {
    const std::string claim = text("the shape is ", header.rows, " x ", header.columns);
    if (header.columns > 0 &&
        header.rows > Eigen::NumTraits<Index>::highest() / 8 / header.columns) {
      refuse_file(path_, claim, ", which overflows; expected one that fits in memory");
    }
    if (const Index bytes = header.rows * header.columns * item_bytes;
        std::cmp_not_equal(bytes, left_)) {
      refuse_file(path_, claim, ", but the data are ", left_, " bytes long; expected ", bytes);
    }
  }

  template <Real Scalar, class Stored>
  Matrix<Scalar> values(const NpyHeader& header) {
    check_size(header, sizeof(Stored));
    const Index first = std::min(first_row_, header.rows);
    Matrix<Scalar> matrix(std::min(most_rows_, header.rows - first), header.columns);
    const std::streamoff start = file_->tellg();
    // The items are counted in the file's own order.
    const auto read_items = [&](Index offset, Index count, Index item) {
      file_->seekg(start + offset * Index{sizeof(Stored)});
      for (const Index end = item + count; item < end;) {
        std::string block = take(std::min<Index>(end - item, 8192) * sizeof(Stored), "data");
        for (std::size_t i = 0; i < block.size(); i += sizeof(Stored), ++item) {
          (header.fortran_order ? matrix(item)
                                : matrix(item / header.columns, item % header.columns)) =
              decode<Scalar, Stored>(&block[i], header.swapped);
        }
      }
    };
    if (header.fortran_order && matrix.size() > 0) {
      for (Index column = 0; column < header.columns; ++column) {
        read_items(column * header.rows + first, matrix.rows(), column * matrix.rows());
      }
    } else {
      read_items(first * header.columns, matrix.size(), 0);
    }
    return matrix;
  }

  template <Real Scalar, class Stored>
  Scalar decode(char* item, bool swapped) const {
    if (swapped) {
      std::reverse(item, item + sizeof(Stored));
    }
    Stored stored{};
    std::memcpy(&stored, item, sizeof(Stored));
    const auto value = static_cast<Scalar>(stored);
    if constexpr (std::same_as<Stored, double> && std::same_as<Scalar, float>) {
      if (std::isinf(value) && !std::isinf(stored)) {
        refuse_file(path_, "a value is ", stored, "; expected one in the range of float");
      }
    }
    return value;
  }

  std::filesystem::path path_;
  std::istream* file_;
  std::uintmax_t left_;
  Index first_row_;
  Index most_rows_;
};

}  // namespace modcomb::detail
