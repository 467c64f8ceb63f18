#pragma once

// All that learns. Control has <modcomb/control.hpp>, and files and bridges their own headers.

#include <modcomb/angles/bounds.hpp>
#include <modcomb/angles/geometry.hpp>
#include <modcomb/angles/hyperparameter.hpp>
#include <modcomb/combine/combiners.hpp>
#include <modcomb/combine/observers.hpp>
#include <modcomb/combine/options.hpp>
#include <modcomb/combine/streaming.hpp>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/projector.hpp>
#include <modcomb/dictionaries/clamped.hpp>
#include <modcomb/dictionaries/compose.hpp>
#include <modcomb/dictionaries/dictionary.hpp>
#include <modcomb/dictionaries/fourier.hpp>
#include <modcomb/dictionaries/polynomials.hpp>
#include <modcomb/dictionaries/radial_basis.hpp>
#include <modcomb/dictionaries/scaled.hpp>
#include <modcomb/dynamics/any_model.hpp>
#include <modcomb/dynamics/dynamical_model.hpp>
#include <modcomb/dynamics/errors.hpp>
#include <modcomb/dynamics/samples.hpp>
#include <modcomb/learners/edmd.hpp>
#include <modcomb/learners/functions.hpp>
#include <modcomb/learners/least_squares.hpp>
#include <modcomb/learners/neural.hpp>
#include <modcomb/learners/numerical_derivatives.hpp>
#include <modcomb/learners/parametric_koopman.hpp>
#include <modcomb/learners/physics.hpp>
#include <modcomb/learners/subsets.hpp>
#include <modcomb/neural/neural_dictionary.hpp>
#include <modcomb/training/fit_rollouts.hpp>
#include <modcomb/training/refine.hpp>
#include <modcomb/training/selection.hpp>
