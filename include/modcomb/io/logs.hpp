#pragma once

// Recordings as instruments save them: their files, their clocks and their repair.

#include <modcomb/io/tables/column_list.hpp>
#include <modcomb/io/tables/measurements.hpp>
