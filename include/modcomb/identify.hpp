#pragma once

// All that learns, and with it `identify`, state-space models and linearisation.

#include <modcomb/identify/assessment.hpp>
#include <modcomb/identify/equations.hpp>
#include <modcomb/identify/identification.hpp>
#include <modcomb/identify/lagged.hpp>
#include <modcomb/identify/terminal_observer.hpp>
#include <modcomb/modcomb.hpp>
#include <modcomb/systems/linear_system.hpp>
