#pragma once

// Equations from their file, and the recordings that they name from tables.
//
//     const EquationModel model = read_equations("reactor.txt");
//     const MeasuredData data = read_measurements({read_table("batches.csv")}, model, {.segment =
//     "batch"});

#include <concepts>
#include <filesystem>
#include <modcomb/data/tables/csv_encoding.hpp>
#include <modcomb/data/tables/measurements.hpp>
#include <modcomb/equations/equation_model.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace modcomb {
namespace detail::symbolic {

/// Points at a column in the equations if the table lacks it.
inline void check_column(const Equations& equations, const ColumnName& column,
                         const DataTable& table, std::string_view hint) {
  try {
    static_cast<void>(table.find(column.name));
  } catch (const FileError&) {
    if (table.names().empty() || std::ranges::count(table.names(), column.name) > 1) {
      throw;
    }
    Names shown(table.names().begin(), table.names().begin() + std::min<Index>(table.cols(), 30));
    const auto longer = std::ranges::find_if(
        shown, [&](const std::string& name) { return name.starts_with(column.name + " "); });
    equations.source.refuse_at(
        column.position, table.path().string(), " has no column \"", printable(column.name), "\"; ",
        longer != shown.end()
            ? text("did you mean \"", printable(*longer), "\", in quotes?")
            : cure_for(column.name, table.names(), "it has " + printable(join(shown, ", "))),
        hint);
  }
}

}  // namespace detail::symbolic

/// The file may have any encoding that `read_csv` takes. One that cannot be read throws
/// `FileError`, and a mistake in it `InvalidArgument`.
[[nodiscard]] inline EquationModel read_equations(const std::filesystem::path& path) {
  constexpr std::uintmax_t most_bytes = 4 * detail::symbolic::most_bytes;  // as UTF-32 would take
  return EquationModel(
      detail::csv::decode(path, detail::csv::read_bytes(path, "a file of equations", most_bytes)),
      path.string());
}

/// Reads the columns that the equations name, at their own times. `options` may name other outputs
/// and inputs, in the equations' order. A test may lack the columns of known noise.
template <std::same_as<EquationModel> Model>
[[nodiscard]] MeasuredData read_measurements(const std::vector<DataTable>& tables,
                                             const Model& model, ReadOptions options = {}) {
  const detail::symbolic::Equations& equations = model.equations();
  // The options name each column, or else the equations do.
  const auto take = [&](const detail::symbolic::ColumnName& column, Names& names, std::size_t i,
                        std::string_view hint = {}) {
    names.resize(std::max(names.size(), i + 1), column.name);
    for (const DataTable& table : names[i] == column.name ? tables : std::vector<DataTable>{}) {
      check_column(equations, column, table, hint);
    }
  };
  const bool is_test = options.repairs.training_format.time_step > 0;
  options.noise.clear();
  for (std::size_t i = 0; const detail::symbolic::Output& output : equations.outputs) {
    take(output.column, options.outputs, i,
         is_test ? " (for a forecast, add it as an empty column)" : "");
    options.noise.push_back(output.noise.name);
    if (!is_test && !output.noise.name.empty()) {
      take(output.noise, options.noise, i);
    }
    ++i;
  }
  for (std::size_t i = 0; const detail::symbolic::Input& input : equations.inputs) {
    take(input.column, options.inputs, i);
    if (input.is_interpolated) {
      options.repairs.interpolated.push_back(options.inputs[i]);
    }
    ++i;
  }
  detail::check_length("the list of outputs", std::ssize(options.outputs),
                       std::ssize(equations.outputs));
  detail::check_length("the list of inputs", std::ssize(options.inputs),
                       std::ssize(equations.inputs));
  options.repairs.keeps_times = true;
  return read_measurements(tables, options);
}

}  // namespace modcomb
