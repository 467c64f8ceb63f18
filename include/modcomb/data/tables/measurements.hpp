#pragma once

// From logged files to repaired recordings.
//
//     const MeasuredData data = read_measurements({read_table("rig.csv")},
//                                                 {.outputs = {"level"}, .inputs = {"pump"}});

#include <algorithm>
#include <modcomb/data/repair.hpp>
#include <modcomb/data/tables/detail/table_reader.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// Takes the recordings of each table in turn, and repairs them all together with
/// `repair_recordings`. Faults in a file or in its clock throw `FileError`.
[[nodiscard]] inline MeasuredData read_measurements(const std::vector<DataTable>& tables,
                                                    const ReadOptions& options) {
  detail::check_at_least("the number of tables", std::ssize(tables), 1);
  detail::check_at_least("the number of outputs", std::ssize(options.outputs), 1);
  detail::check_not_negative("ReadOptions::time_unit", options.time_unit);
  const auto naming = [](const std::string& files, const auto& action) {
    try {
      return action();
    } catch (const FileError&) {
      throw;
    } catch (const InvalidArgument& error) {
      detail::refuse_file(files, error.option(), error.reason());
    }
  };
  MeasuredData data{.outputs = options.outputs, .inputs = options.inputs};
  Names files;
  Columns first_rows{0};
  for (const DataTable& table : tables) {
    files.push_back(table.path().string());
    first_rows.push_back(first_rows.back() + naming(files.back(), [&] {
                           return detail::TableReader(table, options, data).append();
                         }));
  }
  data = naming(detail::join(files, ", "),
                [&] { return repair_recordings(std::move(data), options.repairs); });
  for (Finding& finding : data.findings) {
    const Index i =
        std::ranges::upper_bound(first_rows, finding.first_row) - first_rows.begin() - 1;
    if (tables.size() > 1) {
      finding.message += detail::text(" (from row ", finding.first_row - first_rows[i], " of ",
                                      tables[i].path().filename().string(), ")");
    }
  }
  return data;
}

}  // namespace modcomb
