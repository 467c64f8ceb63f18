#pragma once

// Reading and writing CSV files.

#include <modcomb/io/tables/csv.hpp>
#include <modcomb/io/tables/recordings.hpp>
