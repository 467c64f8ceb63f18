#pragma once

#include <functional>
#include <modcomb/combine/detail/values.hpp>
#include <modcomb/combine/options.hpp>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/matrix.hpp>
#include <optional>

namespace modcomb::detail {

/// Both learners' values after `leader` fitted what `start` leaves, and the other what was left.
struct Sweep {
  Part leader = Part::g;
  Values lead;
  Values follow;
  Values change;  ///< follow - start: zero at the optimum
  Values sum;

  /// What rounding is relative to, since the parts can be far larger than their sum.
  [[nodiscard]] double size() const { return norm(lead) + norm(follow); }
};

struct Fitted {
  Values values;
  double inexactness = 0;  ///< a nested combiner's own error, relative to the target it was given
};

/// A learner as the iterations see it.
using Fitter = std::function<Fitted(const Values& target)>;

/// What two exposed bases tell.
struct KnownSpaces {
  double sine = 1;  ///< of the Friedrichs angle
  double cosine = 0;
  bool intersect = false;
  Part smaller = Part::g;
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
  std::function<bool(const Iteration&)> observer_stops;
};

constexpr Part other(Part part) { return part == Part::g ? Part::h : Part::g; }
constexpr const char* name(Part part) { return part == Part::g ? "G" : "H"; }

}  // namespace modcomb::detail
