#pragma once

// MATLAB files for the programs, if matio was there when they were built.

#include <cstdint>
#include <modcomb/io/tables/data_table.hpp>
#include <optional>

modcomb::DataTable read_matlab(const std::filesystem::path& path,
                               std::optional<std::uintmax_t> max_bytes);
