#pragma once

// Reading and writing NumPy's .npy files.

#include <modcomb/io/tables/npy.hpp>
