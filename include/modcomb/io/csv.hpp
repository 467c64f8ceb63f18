#pragma once

// Reading and writing CSV files.

#include <modcomb/data/tables/csv.hpp>
#include <modcomb/data/tables/recordings.hpp>
