#pragma once

// HTML pages of tables and charts.

#include <modcomb/report/page.hpp>
