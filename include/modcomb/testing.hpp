#pragma once

// Checks for your own learners and systems, for use with any test framework.

#include <modcomb/modcomb.hpp>
#include <modcomb/testing/derivatives.hpp>
#include <modcomb/testing/learner_laws.hpp>
