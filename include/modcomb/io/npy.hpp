#pragma once

// Reading and writing NumPy's .npy files.

#include <modcomb/data/tables/npy.hpp>
