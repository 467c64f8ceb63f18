#pragma once

// From two typed learners and their samples to the `Problem` that the iterations solve. This is
// where a combiner takes the fastest route that both learners offer.

#include <algorithm>
#include <cmath>
#include <functional>
#include <memory>
#include <modcomb/combine/detail/bases.hpp>
#include <modcomb/combine/geometry.hpp>
#include <modcomb/combine/options.hpp>
#include <modcomb/combine/problem.hpp>
#include <modcomb/core/capability_defaults.hpp>
#include <optional>
#include <utility>

namespace modcomb::detail {

/// What one fit of a combiner is asked for, beside its samples.
struct Request {
  double tolerance = infinity;  ///< counts if it is tighter than the combiner's own
  bool keeps_terms = false;     ///< sparse learners are pruned by an outer fit, not by this one
  std::function<bool(const Iteration&)> observer_stops = [](const Iteration&) { return false; };
  const Validation* validation = nullptr;
  std::optional<KnownSpaces> spaces = {};
  const Ranks* ranks = nullptr;  ///< of a distributed fit
  Index inputs = 0;              ///< the columns of `x`
};

/// The outer iteration amplifies the error of an inner combiner, so that has to be far smaller.
inline Request nested_request(FitBudget outer) {
  return {.tolerance = 1e-4 * outer.tolerance, .keeps_terms = true};
}

/// Gives the `Fitter` of one part. It is called again whenever a sparse learner's terms change.
using BindPart = std::function<Fitter(Part, FitBudget)>;

/// A combiner, whose `iterate` is the one way into its iteration.
template <class L>
concept IsCombiner = requires(Unwrapped<L>& model, const Eigen::MatrixXd& target) {
  { model.iterate(target, Request{}, BindPart{}) } -> std::same_as<FitSummary>;
};

/// Shares a bound learner, which may be move-only, among the copies of a `Fitter`.
template <Real Scalar, Projector L, class Bound>
Fitter fitter_of(const L& learner, Bound bound) {
  return [&learner, shared = std::make_shared<Bound>(std::move(bound))](const Eigen::MatrixXd& y) {
    Eigen::MatrixXd values = evaluate<double>((*shared)(in_precision<Scalar>(y)));
    return Fitted{std::move(values), distance_from_optimum(learner)};
  };
}

/// `fit`, which also leaves its latest values in `last`.
inline Fitter recording(Fitter fit, Eigen::MatrixXd& last) {
  return [fit = std::move(fit), &last](const Eigen::MatrixXd& y) {
    Fitted fitted = fit(y);
    last = fitted.values;
    return fitted;
  };
}

/// The angle between two learners' spaces, unless a restriction leaves it without meaning.
template <ExposesBasis G, ExposesBasis H, std::same_as<CompressedBases> Bases>
std::optional<KnownSpaces> known_spaces(const G& g, const H& h, const Bases& bases) {
  if (!fills_basis(g) || !fills_basis(h)) {
    return std::nullopt;
  }
  for (Index output = 0; output < bases.target.cols(); ++output) {
    if (acts_on(g, output) && acts_on(h, output)) {
      const Geometry spaces = geometry_of(bases);
      return KnownSpaces{std::max(std::sin(spaces.friedrichs_angle()), epsilon_of<double>),
                         spaces.friedrichs_cosine(), spaces.intersection_dimension > 0,
                         spaces.dimension_g <= spaces.dimension_h ? Part::g : Part::h};
    }
  }
  return KnownSpaces{};  // learners that share no output are at right angles, whatever their bases
}

template <Projector L>
void check_needs_no_rows(const L& model) {
  if (needs_rows(model)) {
    refuse(
        "options.residual_tolerance or step_tolerance is set, but this fit keeps no rows to "
        "measure; use tolerance");
  }
}

/// Fits a combiner on compressed rows. `g` and `h` are its learners, or adapters of them, for
/// samples of `columns` entries. `sum`, unless null, gets the model's values on those rows.
template <IsCombiner Combiner, Compressible G, Compressible H>
FitSummary fit_compressed_pair(Combiner& model, G& g, H& h, const CompressedBases& bases,
                               Index columns, Request request, Eigen::MatrixXd* sum = nullptr) {
  check_needs_no_rows(model);
  request.spaces = known_spaces(g, h, bases);
  const CompressedInputs of_g{bases.g, columns};
  const CompressedInputs of_h{bases.h, columns};
  Eigen::MatrixXd last_g;
  Eigen::MatrixXd last_h;
  FitSummary summary = model.iterate(bases.target, request, [&](Part part, FitBudget budget) {
    Fitter fit = part == Part::g ? fitter_of<double>(g, detail::bind_compressed(g, of_g, budget))
                                 : fitter_of<double>(h, detail::bind_compressed(h, of_h, budget));
    return sum != nullptr ? recording(std::move(fit), part == Part::g ? last_g : last_h) : fit;
  });
  if (sum != nullptr && summary.stop_reason != StopReason::non_finite) {
    *sum = last_g + last_h;
  }
  return summary;
}

/// Whether both bases can go into one QR factorisation. An inner combiner whose weights differ from
/// its partner's stays a black box; two plain learners of that kind are refused.
template <ExposesBasis G, ExposesBasis H>
bool can_share_rows([[maybe_unused]] const G& g, [[maybe_unused]] const H& h) {
  if constexpr (offers::DistanceFromOptimum<G> || offers::DistanceFromOptimum<H>) {
    return are_same_weights(sample_weights(g), sample_weights(h));
  } else {
    return true;
  }
}

/// Fits a combiner on samples. Bad data are refused before a learner is touched, so an earlier fit
/// survives them.
template <IsCombiner Combiner, Projector G, Projector H, Real Scalar>
FitSummary fit_pair(Combiner& model, G& g, H& h, const Matrix<Scalar>& x, const Matrix<Scalar>& y,
                    const Request& asked) {
  // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): learners with bases add to it
  Request request = asked;
  bool is_checked = false;
  if constexpr (ExposesBasis<G> && ExposesBasis<H>) {
    if (can_share_rows(g, h)) {
      const CompressedBases bases = compress_bases(g, h, x, y);
      if constexpr (Compressible<G> && Compressible<H>) {
        if (!model.needs_rows()) {
          return fit_compressed_pair(model, g, h, bases, x.cols(), std::move(request));
        }
      }
      request.spaces = known_spaces(g, h, bases);
      is_checked = true;  // while its blocks were in the cache
    }
  }
  if (!is_checked) {
    check_samples(x, y);
  }
  return model.iterate(in_precision<double>(y), request, [&](Part part, FitBudget budget) {
    return part == Part::g ? fitter_of<Scalar>(g, bind_any(g, x, budget))
                           : fitter_of<Scalar>(h, bind_any(h, x, budget));
  });
}

}  // namespace modcomb::detail
