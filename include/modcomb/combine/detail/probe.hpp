#pragma once

#include <cmath>
#include <modcomb/combine/detail/krylov_column.hpp>
#include <modcomb/combine/detail/run.hpp>
#include <modcomb/detail/random.hpp>
#include <vector>

namespace modcomb::detail {

/// What two projections without a basis reveal when each is handed the same white noise.
class Probe {
 public:
  /// Joins the outputs of `run` if a learner ties them together.
  explicit Probe(Run& run) {
    project_noise(run);
    if (noise_.cols() > 1 &&
        !(scales_apart(run, Part::g, in_g_) && scales_apart(run, Part::h, in_h_))) {
      run.join_outputs();
      project_noise(run);
    }
  }

  /// The expected squared length of projected noise is the dimension of the space.
  [[nodiscard]] Part smaller() const { return norm(in_g_) <= norm(in_h_) ? Part::g : Part::h; }

  /// The gradients never enter the intersection. So if they span all of the solved part's space
  /// there is none, and if what they leave lies in the other space too, there is one.
  [[nodiscard]] Split split(Part solved, const std::vector<KrylovColumn>& columns,
                            double epsilon) const {
    const Values& inside = solved == Part::g ? in_g_ : in_h_;
    const Values outside_other = noise_ - (solved == Part::g ? in_h_ : in_g_);
    Split result = Split::unique;
    for (Index output = 0; output < noise_.cols(); ++output) {
      Values left = inside.col(output);
      columns[output].remove_explored(left);
      if (norm(left) < 1e-3) {  // each dimension adds a standard normal number
        continue;
      }
      if (std::abs(dot(left, outside_other.col(output))) < std::sqrt(epsilon) * norm(left)) {
        return Split::not_unique;
      }
      result = Split::unknown;
    }
    return result;
  }

 private:
  void project_noise(Run& run) {
    noise_ = Random(0x5eed + own_rank()).normal(run.target().rows(), run.target().cols());
    in_g_ = run.fit(Part::g, noise_);
    in_h_ = run.fit(Part::h, noise_);
  }

  /// A projection fits each output by itself just if it commutes with scaling them.
  [[nodiscard]] bool scales_apart(Run& run, Part part, Values projected) const {
    Values scaled = noise_;
    for (Index output = 0; output < scaled.cols(); ++output) {
      scaled.col(output) *= static_cast<double>(output + 1);
      projected.col(output) *= static_cast<double>(output + 1);
    }
    return distance(run.fit(part, scaled), projected) <=
           std::sqrt(run.problem().epsilon) * norm(projected);
  }

  Values noise_;
  Values in_g_;
  Values in_h_;
};

}  // namespace modcomb::detail
