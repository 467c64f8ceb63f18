#pragma once

// Collects the real matrices of a MATLAB file through matio, also from inside structs and cells.

#include <matio.h>

#include <cstdint>
#include <memory>
#include <modcomb/compat/detail/mat_layout.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail::mat {

/// matio reports some faults only to its log. They are counted where that log is ours to take.
inline int logged_errors = 0;

/// One that cannot serve as columns, such as text or a table, has no values.
struct Variable {
  std::string name;
  Eigen::MatrixXd values;
};

class VariableReader {
 public:
  VariableReader(const std::filesystem::path& path, Allowance allowance)
      : allowance_(std::move(allowance)),
        size_(static_cast<double>(std::filesystem::file_size(path))),
        file_(Mat_Open(path.string().c_str(), MAT_ACC_RDONLY), Mat_Close) {
    allowance_.require(file_ != nullptr, "its header");
  }

  std::vector<Variable> read() {
    while (const Handle variable{Mat_VarReadNextInfo(file_.get()), Mat_VarFree}) {
      // MATLAB keeps the insides of objects in a variable without a name.
      if (variable->name != nullptr && variable->name[0] != 0) {
        collect(variable->name, *variable, 0);
      }
    }
    allowance_.require(logged_errors == 0 || !variables_.empty(), "its list of variables");
    if (logged_errors > 0) {
      variables_.push_back({"a damaged part of the file", {}});
    }
    return std::move(variables_);
  }

 private:
  using Handle = std::unique_ptr<matvar_t, void (*)(matvar_t*)>;

  template <class Stored>
  static Eigen::MatrixXd converted(const matvar_t& array, Index rows, Index columns) {
    Eigen::MatrixXd values(rows, columns);
    std::transform(static_cast<const Stored*>(array.data),
                   static_cast<const Stored*>(array.data) + values.size(), values.data(),
                   [](Stored value) { return static_cast<double>(value); });
    return values;
  }

  /// Extents of 1 do not count, so Simulink's 1 x 1 x N is a vector.
  Eigen::MatrixXd values_of(const std::string& name, matvar_t& array, double count) {
    std::vector<std::size_t> extents(array.dims, array.dims + array.rank);
    std::erase(extents, 1U);
    if (array.class_type < MAT_C_DOUBLE || array.class_type > MAT_C_UINT64 ||
        array.isComplex != 0 || extents.size() > 2 || count == 0) {
      return {};
    }
    allowance_.require(count <= best_compression * size_, "the variable " + name);
    allowance_.take(8 * count);
    const int errors = logged_errors;
    const bool is_read = array.data != nullptr || Mat_VarReadDataAll(file_.get(), &array) == 0;
    allowance_.require(is_read && logged_errors == errors && array.data != nullptr &&
                           static_cast<double>(array.nbytes) >=
                               count * static_cast<double>(Mat_SizeOfClass(array.class_type)),
                       "the variable " + name);
    extents.resize(2, 1);
    // In the order of matio's classes.
    constexpr std::array readers{converted<double>,       converted<float>,
                                 converted<std::int8_t>,  converted<std::uint8_t>,
                                 converted<std::int16_t>, converted<std::uint16_t>,
                                 converted<std::int32_t>, converted<std::uint32_t>,
                                 converted<std::int64_t>, converted<std::uint64_t>};
    return readers.at(array.class_type - MAT_C_DOUBLE)(array, static_cast<Index>(extents[0]),
                                                       static_cast<Index>(extents[1]));
  }

  void collect(const std::string& name, matvar_t& array, int depth) {
    allowance_.require(depth <= deepest_nesting, "the nesting of its arrays");
    allowance_.take(bytes_for_array + static_cast<double>(name.size()));
    double count = array.dims == nullptr ? 0 : 1;
    for (int i = 0; array.dims != nullptr && i < array.rank; ++i) {
      count *= static_cast<double>(array.dims[i]);
    }
    const bool is_cell = array.class_type == MAT_C_CELL;
    if (!is_cell && array.class_type != MAT_C_STRUCT) {
      variables_.push_back({name, count > 0 ? values_of(name, array, count) : Eigen::MatrixXd()});
      return;
    }
    const std::size_t fields = is_cell ? 1 : Mat_VarGetNumberOfFields(&array);
    const std::size_t members = array.data == nullptr ? 0 : array.nbytes / sizeof(matvar_t*);
    for (std::size_t i = 0; fields > 0 && i < members; ++i) {
      matvar_t* const member = static_cast<matvar_t**>(array.data)[i];
      const char* const field = is_cell ? "" : Mat_VarGetStructFieldnames(&array)[i % fields];
      if (member != nullptr && field != nullptr) {
        const std::string element = count > 1 ? text(name, "(", i / fields + 1, ")") : name;
        collect(is_cell ? text(name, "{", i + 1, "}") : text(element, ".", field), *member,
                depth + 1);
      }
    }
  }

  Allowance allowance_;
  double size_;
  std::unique_ptr<mat_t, int (*)(mat_t*)> file_;
  std::vector<Variable> variables_;
};

}  // namespace modcomb::detail::mat
