#pragma once

// The files about `identify`: recordings from a table, and the tables and the report of its result.

#include <modcomb/equations/files.hpp>
#include <modcomb/identify/assessment.hpp>
#include <modcomb/identify/equations.hpp>
#include <modcomb/identify/identification.hpp>
#include <modcomb/identify/lagged.hpp>
#include <modcomb/identify/terminal_observer.hpp>
#include <modcomb/io/assessment_files.hpp>
#include <modcomb/io/csv.hpp>
#include <modcomb/io/logs.hpp>
