#pragma once

// An HTML report on a fitted model.

#include <modcomb/report/model_report.hpp>
