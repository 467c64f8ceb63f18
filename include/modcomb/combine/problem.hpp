#pragma once

// The boundary between the typed learners and the iterations, which are no templates.

#include <exception>
#include <functional>
#include <modcomb/combine/detail/sample_vector.hpp>
#include <modcomb/combine/options.hpp>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/errors.hpp>
#include <modcomb/core/matrix.hpp>
#include <new>
#include <optional>
#include <stdexcept>

namespace modcomb::detail {

/// A target, or a learner's values on the samples, in the user's units.
using Values = Eigen::MatrixXd;

/// A learner returned NaN or infinity. It unwinds the iterations, to become a status.
class NonFiniteValues : public LearnerError {
 public:
  using LearnerError::LearnerError;
};

/// Returns `call()` of a learner, and puts `where()` before the message of what that throws.
template <class Where, class Call>
auto naming_faults(const Where& where, const Call& call) {
  try {
    return call();
  } catch (const NonFiniteValues& error) {
    throw NonFiniteValues(where() + error.what());
  } catch (const std::bad_alloc&) {
    throw;
  } catch (const std::invalid_argument& error) {
    std::throw_with_nested(InvalidArgument(where() + error.what()));
  } catch (const std::exception& error) {
    std::throw_with_nested(LearnerError(where() + error.what()));
  }
}

/// A learner's values on the samples after a fit.
struct Fitted {
  Values values;
  double inexactness = 0;  ///< a nested combiner's own error, relative to the target it was given
};

/// A learner as the iterations see it.
using Fitter = std::function<Fitted(const Values& target)>;

/// What two exposed bases tell.
struct KnownSpaces {
  double sine = 1;  ///< of the Friedrichs angle, the smallest one outside the intersection
  double cosine = 0;
  bool intersect = false;
  Part smaller = Part::g;
};

class SolverState;
struct Sweep;

/// What further fits have measured of the bound in error_model.hpp; see verification.hpp.
struct MeasuredBound {
  double amplification = 0;
  double rounding = 0;  ///< what noise and bias add to a change
};

/// All that the iterations know of the learners and the data.
struct Problem {
  const Values* target = nullptr;
  Fitter g;
  Fitter h;
  bool projections = false;  ///< both learners promise it
  bool inexact = false;      ///< one of them admits it
  std::function<Restore(Part)> checkpoint;
  std::function<double()> validation_error;  ///< of the pair that the learners hold; may be empty
  std::optional<KnownSpaces> spaces;
  double epsilon = 0;  ///< of the learners' number type
  /// Null where the number type needs no verification, so that it is not compiled there.
  MeasuredBound (*measure_bound)(SolverState&, const Sweep&) = nullptr;
  std::function<bool(const Iteration&)> observer_stops;
  const Ranks* ranks = nullptr;  ///< over which the rows are spread; null if all are here
};

constexpr Part other(Part part) { return part == Part::g ? Part::h : Part::g; }
constexpr const char* name(Part part) { return part == Part::g ? "G" : "H"; }

}  // namespace modcomb::detail
