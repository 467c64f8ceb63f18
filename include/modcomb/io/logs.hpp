#pragma once

// Recordings as instruments save them: their files, their clocks and their repair.

#include <modcomb/data/tables/column_list.hpp>
#include <modcomb/data/tables/measurements.hpp>
