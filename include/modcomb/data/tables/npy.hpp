#pragma once

// Reads and writes matrices in NumPy's .npy format.

#include <cstdint>
#include <filesystem>
#include <fstream>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/files.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/data/tables/detail/npy_header.hpp>
#include <modcomb/data/tables/detail/npy_reader.hpp>
#include <string>

namespace modcomb {

/// Reads an array of floats, integers or booleans, of up to two dimensions; one is a column.
/// Throws `FileError` for anything else. To read a large file in chunks, ask for at most
/// `most_rows` from `first_row` on; past its end there are none.
template <Real Scalar = double>
Matrix<Scalar> read_npy(const std::filesystem::path& path, Index first_row = 0,
                        Index most_rows = Eigen::NumTraits<Index>::highest()) {
  detail::check_at_least("first_row", first_row, 0);
  detail::check_at_least("most_rows", most_rows, 0);
  std::error_code error;
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  if (error) {
    detail::refuse_file(path, "cannot be read (", error.message(), "); expected a regular file");
  }
  std::ifstream file(path, std::ios::binary);
  if (!file) {
    detail::refuse_file(path, "cannot be opened; expected a file that may be read");
  }
  return detail::NpyReader(path, file, size, first_row, most_rows).read<Scalar>();
}

/// Writes `matrix` in its own precision and in Fortran order. A column vector type gets one
/// dimension. If that fails, it throws `FileError`, and the old file stays whole.
template <Dense T>
void write_npy(const std::filesystem::path& path, const T& matrix) {
  const auto& values = detail::as_matrix(matrix);
  const std::string extents = T::ColsAtCompileTime == 1
                                  ? detail::text(values.rows(), ",")
                                  : detail::text(values.rows(), ", ", values.cols());
  constexpr std::streamsize item_bytes = sizeof(typename T::Scalar);
  detail::replace_file(path, [&](std::ostream& file) {
    file << detail::npy_preamble(item_bytes, extents);
    file.write(reinterpret_cast<const char*>(values.data()), values.size() * item_bytes);
  });
}

}  // namespace modcomb
