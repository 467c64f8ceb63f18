#pragma once

// What conjugate gradients need to know of two spaces that expose no basis. The dimensions come
// from a randomised trace estimate: for a projection P and white noise z, E |P z|^2 = trace P.

#include <cmath>
#include <modcomb/combine/detail/cg_recurrence.hpp>
#include <modcomb/combine/detail/solver_state.hpp>
#include <modcomb/combine/detail/white_noise.hpp>
#include <vector>

namespace modcomb::detail {

/// What two projections without a basis reveal when each is handed the same white noise.
class RandomProbe {
 public:
  /// Joins the outputs of `state` if a learner ties them together.
  explicit RandomProbe(SolverState& state) {
    project_noise(state);
    if (noise_.cols() > 1 &&
        !(scales_apart(state, Part::g, in_g_) && scales_apart(state, Part::h, in_h_))) {
      state.join_outputs();
      project_noise(state);
    }
  }

  /// The expected squared length of projected noise is the dimension of the space.
  [[nodiscard]] Part smaller() const { return norm(in_g_) <= norm(in_h_) ? Part::g : Part::h; }

  /// The gradients never enter the intersection. So if they span all of the solved part's space
  /// there is none, and if what they leave lies in the other space too, there is one.
  [[nodiscard]] Split split(Part solved, const std::vector<CgRecurrence>& columns,
                            double epsilon) const {
    const SampleVector& inside = solved == Part::g ? in_g_ : in_h_;
    const SampleVector outside_other = noise_ - (solved == Part::g ? in_h_ : in_g_);
    Split result = Split::unique;
    for (Index output = 0; output < noise_.cols(); ++output) {
      SampleVector left = inside.column(output);
      columns[output].remove_explored(left);
      if (norm(left) < 1e-3) {  // each dimension adds a standard normal number
        continue;
      }
      if (std::abs(dot(left, outside_other.column(output))) < std::sqrt(epsilon) * norm(left)) {
        return Split::not_unique;
      }
      result = Split::unknown;
    }
    return result;
  }

 private:
  void project_noise(SolverState& state) {
    noise_ = WhiteNoise(state.target()).draw();
    in_g_ = state.fit(Part::g, noise_);
    in_h_ = state.fit(Part::h, noise_);
  }

  /// A projection fits each output by itself just if it commutes with scaling them.
  [[nodiscard]] bool scales_apart(SolverState& state, Part part, SampleVector projected) const {
    SampleVector scaled = noise_;
    for (Index output = 0; output < scaled.cols(); ++output) {
      scaled.scale_column(output, static_cast<double>(output + 1));
      projected.scale_column(output, static_cast<double>(output + 1));
    }
    return distance(state.fit(part, scaled), projected) <=
           std::sqrt(state.problem().epsilon) * norm(projected);
  }

  SampleVector noise_;
  SampleVector in_g_;
  SampleVector in_h_;
};

}  // namespace modcomb::detail
