// The paper's check of its rate of convergence: G is u_xx and H is nu u_xx + u_yy, so nu sets the
// angle between them while G + H stays the same.

#include <modcomb/modcomb.hpp>

#include "support/example.hpp"
#include "support/plots.hpp"
#include "systems/diffusion.hpp"

namespace {

namespace plant = systems::diffusion;
using namespace modcomb;
using example::format;

/// The r of error = r^(2n - 1), from the first iteration to the last that is clear of rounding.
/// The target lies in G + H, so the residual is the error.
double measured_rate(const std::vector<Iteration>& history) {
  const Iteration& first = history.front();
  const Iteration& last = *std::find_if(history.rbegin(), history.rend(),
                                        [](const Iteration& one) { return one.residual > 1e-12; });
  return std::pow(last.residual / first.residual, 0.5 / (last.number - first.number));
}

/// The paper's closed form takes the five-point stencils themselves as the bases.
double best_nu_of_stencils() {
  const Eigen::Vector<double, 5> xx{1, 1, -2, 0, 0};
  const Eigen::Vector<double, 5> yy{0, 0, -2, 1, 1};
  return minimise_cosine([&](double nu) { return geometry(xx, nu * xx + yy); }, -4, 4).parameter;
}

void diffusion_rates(example::Context& context) {
  std::mt19937_64 random(1);
  const Axis axis{plant::side, plant::spacing, Boundary::fixed(0)};
  const Layout layout{.states = {"u"}, .target = Target::increment, .stencil = {axis, axis}};
  const Samples data = make_samples({plant::simulate(random)}, layout);

  const Columns second = layout.columns({"u_xx", "u_yy"});
  const auto g = on_columns(LeastSquares{}, {second[0]});
  const auto h = [&](double nu) {
    return LeastSquares{[=](const Eigen::MatrixXd& x) -> Eigen::MatrixXd {
      return nu * x.col(second[0]) + x.col(second[1]);
    }};
  };

  std::vector<example::Row> rows{
      {"nu", "c of the stencils", "c of the data", "Measured rate", "Algorithm 1", "Algorithm 2"}};
  Chart convergence{.title = "Algorithm 1",
                    .x_label = "iteration",
                    .y_label = "distance to the optimum",
                    .log_y = true};
  const Eigen::VectorXd nus = example::counting(9, -4);
  Chart rates{"The rate of convergence",
              "nu",
              "rate",
              {{"measured", nus, nus},
               {"c of the data", nus, nus, {}, true},
               {"c of the stencils", nus, nus, {}, true}}};
  double mismatch = 0;
  int most_steps = 0;
  for (int nu = -4; nu <= 4; ++nu) {
    const double cosine = friedrichs_cosine(g, h(nu), data.x);
    const FitSummary plain =
        IterativeCombiner{g, h(nu), {.max_iterations = 5000}}.fit(data.x, data.y);
    const FitSummary relaxed =
        AcceleratedCombiner{g, h(nu), {.acceleration = Acceleration::line_search}}.fit(data.x,
                                                                                       data.y);
    const double rate = measured_rate(plain.history);
    const int steps = relaxed.iterations - 1;  // the first iteration is its starting pair
    const double of_stencils = std::sqrt(1 - 5.0 / (9 * nu * nu + 12 * nu + 9));
    for (int line = 0; const double value : {rate, cosine, of_stencils}) {
      rates.series[line++].y(nu + 4) = value;
    }
    if (nu % 2 == 0) {
      convergence.series.push_back(example::convergence("nu = " + format(nu), plain));
    }
    mismatch = std::max(mismatch, std::abs(rate - cosine) / cosine);
    most_steps = std::max(most_steps, steps);
    rows.push_back({format(nu), format(of_stencils, 6), format(cosine, 6), format(rate, 6),
                    format(plain.iterations, 6) + " iterations",
                    format(steps) + (steps == 1 ? " step" : " steps")});
  }
  context.table("Convergence to 1e-10 against nu", rows);

  const auto best = minimise_cosine([&](double nu) { return geometry(g, h(nu), data.x); }, -4, 4);
  context.say("Best nu: " + format(context.record("best_nu_stencils", best_nu_of_stencils()), 9) +
              " for the stencils (exactly -2/3), " +
              format(context.record("best_nu_data", best.parameter), 6) + " for the data.");
  context.record("rate_mismatch", mismatch);
  context.record("algorithm2_steps", most_steps);
  context.page.figure(convergence);
  context.page.figure(rates);
}

}  // namespace

int main(int argc, char** argv) {
  return example::run(argc, argv, "Rates of convergence", diffusion_rates);
}
