#pragma once

// A model as plain C. For an FMU, include <modcomb/compat/fmu.hpp>.

#include <modcomb/io/export/c_code.hpp>
