#pragma once

// An HTML report on a fitted model.

#include <modcomb/io/report/model_report.hpp>
