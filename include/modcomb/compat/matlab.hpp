#pragma once

// Reads MATLAB's .mat files of the versions 4, 5 and 7.3. It needs matio and zlib (Debian's
// libmatio-dev; link with -lmatio -lz).

#include <cstdint>
#include <filesystem>
#include <memory>
#include <modcomb/compat/detail/mat_isolation.hpp>
#include <modcomb/data/tables/data_table.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

struct MatOptions {
  /// The most that the file's variables may unpack to, with eight bytes for each number.
  std::uintmax_t max_bytes = 1'000'000'000;
};

/// Gives each real vector and each column of a matrix, named as in MATLAB: `u`, `data(:,2)`,
/// `run.speed`, `runs(2).speed` or `cells{1}`. A note names what else the file holds. A file that
/// is damaged, claims more than it holds, or is past the limit throws `FileError`. On POSIX, matio
/// runs in a child process.
[[nodiscard]] inline DataTable read_mat(const std::filesystem::path& path,
                                        const MatOptions& options = {}) {
  namespace mat = detail::mat;
  const std::string header = detail::first_bytes(path, 128);
  if (header.size() < 20) {
    detail::refuse_file(path, "cannot be read, or is nearly empty; expected a MATLAB file");
  }
  const mat::Allowance allowance(path, options.max_bytes);
  const std::string version = header.size() < 128 ? "" : header.substr(124);
  const auto is_version = [&](char major) {
    return version == std::string{0, major, 'I', 'M'} || version == std::string{major, 0, 'M', 'I'};
  };
  if (is_version(1)) {
    mat::LayoutCheck(allowance).check_version_5(detail::csv::read_bytes(path));
  } else if (!is_version(2)) {
    mat::LayoutCheck(allowance).check_version_4(detail::csv::read_bytes(path));
  }
  const auto source = std::make_shared<detail::ArraySource>();
  source->path = path;
  Names others;
  for (mat::Variable& variable : mat::read_variables(path, allowance)) {
    const std::string name = detail::is_utf8(variable.name)
                                 ? variable.name
                                 : detail::csv::convert_to_utf8(path, variable.name);
    if (variable.values.size() == 0) {
      others.push_back(name);
    }
    source->add(name, std::exchange(variable.values, {}));
  }
  const std::string passed_over =
      "passed over, as no real vector or matrix could be read from it: " +
      detail::csv::list_names(others);
  if (source->cols() == 0) {
    detail::refuse_file(path, "holds no real vector or matrix that can be read",
                        others.empty() ? "" : ", but only ", detail::csv::list_names(others),
                        "; expected some. Save a table, a timeseries or an iddata as plain arrays");
  }
  source->notes = others.empty() ? Names{} : Names{passed_over};
  return DataTable(source);
}

}  // namespace modcomb
