#pragma once

// HTML pages of tables and charts.

#include <modcomb/io/report/page.hpp>
