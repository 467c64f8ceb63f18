#pragma once

// Learners confined to some inputs or some outputs. They pass on every refinement.

#include <modcomb/learners/on_columns.hpp>
#include <modcomb/learners/on_outputs.hpp>
