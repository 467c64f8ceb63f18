#pragma once

// All that learns. Control has <modcomb/control.hpp>, and files and bridges their own headers.

#include <modcomb/combine/bounds.hpp>
#include <modcomb/combine/combiners.hpp>
#include <modcomb/combine/geometry.hpp>
#include <modcomb/combine/hyperparameter.hpp>
#include <modcomb/combine/observers.hpp>
#include <modcomb/combine/options.hpp>
#include <modcomb/combine/streaming.hpp>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/projector.hpp>
#include <modcomb/learners/any_learner.hpp>
#include <modcomb/learners/dictionaries/clamped.hpp>
#include <modcomb/learners/dictionaries/compose.hpp>
#include <modcomb/learners/dictionaries/dictionary.hpp>
#include <modcomb/learners/dictionaries/fourier.hpp>
#include <modcomb/learners/dictionaries/polynomials.hpp>
#include <modcomb/learners/dictionaries/radial_basis.hpp>
#include <modcomb/learners/dictionaries/scaled.hpp>
#include <modcomb/learners/edmd.hpp>
#include <modcomb/learners/functions.hpp>
#include <modcomb/learners/least_squares.hpp>
#include <modcomb/learners/neural.hpp>
#include <modcomb/learners/neural/neural_dictionary.hpp>
#include <modcomb/learners/numerical_derivatives.hpp>
#include <modcomb/learners/parametric_koopman.hpp>
#include <modcomb/learners/physics.hpp>
#include <modcomb/learners/subsets.hpp>
#include <modcomb/systems/any_model.hpp>
#include <modcomb/systems/dynamical_model.hpp>
#include <modcomb/systems/errors.hpp>
#include <modcomb/systems/samples.hpp>
#include <modcomb/training/fit_rollouts.hpp>
#include <modcomb/training/refine.hpp>
#include <modcomb/training/selection.hpp>
