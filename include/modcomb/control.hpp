#pragma once

// All of predictive control. It is apart from modcomb.hpp so that only its users compile it.

#include <modcomb/control/closed_loop.hpp>
#include <modcomb/control/controller.hpp>
#include <modcomb/control/kalman_filter.hpp>
#include <modcomb/modcomb.hpp>
#include <modcomb/systems/koopman/koopman_model.hpp>
