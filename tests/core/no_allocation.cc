// A program of its own, because it counts the calls to glibc's allocator.

#include <cstddef>
#include <iostream>
#include <modcomb/control.hpp>

namespace {
long allocations = 0;
}

// NOLINTBEGIN: these stand in for the C library's own
extern "C" void* __libc_malloc(std::size_t bytes);
extern "C" void* __libc_calloc(std::size_t count, std::size_t bytes);
extern "C" void* malloc(std::size_t bytes) { return ++allocations, __libc_malloc(bytes); }
extern "C" void* calloc(std::size_t count, std::size_t bytes) {
  return ++allocations, __libc_calloc(count, bytes);
}
// NOLINTEND

namespace {

using namespace modcomb;

bool training_step() {
  const Eigen::MatrixXd data = Eigen::MatrixXd::Random(1000, 3);
  Network<float> network(3, 9, {.hidden = {200, 200}, .residual = true});
  detail::OperatorLoss<float> loss(network, 128, data, data, data);
  long at_first_step = -1;
  long at_last_step = 0;
  Trainer<float>({.batch_size = 128})
      .train({&network.parameters()}, 1000, 1, [&](Batch batch, auto* gradients) {
        at_first_step = at_first_step < 0 ? allocations : at_first_step;
        const double value = loss(batch, gradients);
        at_last_step = allocations;
        return value;
      });
  return at_first_step > 0 && at_last_step == at_first_step;
}

struct Cube {
  Eigen::MatrixXd operator()(const Eigen::MatrixXd& x) const { return x.col(0).array().cube(); }
  static void evaluate(std::span<const double> x, std::span<double> y) {
    y[0] = x[0] * x[0] * x[0];
  }
};

bool control_step(Structure structure) {
  const Trajectory recording{Eigen::MatrixXd::Random(400, 2), Eigen::MatrixXd::Random(400, 3)};
  const NeuralDictionary network(Network<>(2, 2, {.hidden = {5, 5}}));
  KoopmanModel model{structure,
                     concatenate(network, product(Legendre{1}, on_columns(Fourier{1}, {1})), Cube{},
                                 RadialBasis{Eigen::MatrixXd::Random(2, 2), 1}),
                     Monomials{1},
                     {.externals = 1}};
  model.fit(recording);
  const Eigen::Vector2d limit{0.5, 0.5};
  const Eigen::Vector2d lower = -limit;
  Controller controller{model, {.horizon = 40, .r = limit, .r_change = limit, .offset_gain = 0.5}};
  const long before = allocations;
  controller.set_bounds(lower, limit);
  for (Index k = 0; k < 3; ++k) {
    controller.step(recording.states.row(k), recording.states.middleRows(k + 1, 40),
                    recording.inputs.col(2).segment(k, 40));
  }
  controller.reset();
  return before > 0 && allocations == before;
}

/// From the first step on, with a filter, dead time and all kinds of limits.
template <DynamicalSystem M>
bool control_step_of_system(const M& model, const Trajectory& recording) {
  const Eigen::Vector2d limit{0.1, 0.1};
  Controller controller{model,
                        {.horizon = 12,
                         .lower = -limit.head(1),
                         .upper = limit.head(1),
                         .state_upper = limit,
                         .max_change = limit.head(1) / 4,
                         .externals = {"u1"}}};
  const Eigen::Vector2d half_missing{NAN, 0.3};
  const long before = allocations;
  for (Index k = 0; k < 4; ++k) {
    controller.step(k == 2 ? VectorView(half_missing) : VectorView(recording.states.row(k)),
                    recording.states.middleRows(k + 1, 12), recording.inputs.col(1).segment(k, 12));
  }
  controller.reset();
  return before > 0 && allocations == before;
}

struct WithHiddenStates {
  double speed = 1;

  [[nodiscard]] SystemDescription description() const {
    const auto rates = [speed = speed](const double* s, double* y) {
      y[0] = speed * (s[2] - s[0]);
      y[1] = s[4] - s[1];
      y[2] = std::tanh(s[3]) - s[2];
    };
    return {.layout = {.states = {"a", "b", "c"},
                       .inputs = {"u0", "u1"},
                       .target = Target::rate,
                       .time_step = 0.5,
                       .hidden = {0}},
            .dynamics = with_numerical_derivatives(rates, 5, 3),
            .dead_times = {3, 1}};
  }
};

bool control_step_of_systems() {
  const Trajectory recording{Eigen::MatrixXd::Random(400, 2), Eigen::MatrixXd::Random(400, 2)};
  DynamicalModel lagged{LeastSquares{Monomials{2}}, Layout{.delays = 2, .feedthrough = true}};
  lagged.fit(recording);
  DynamicalModel implicit{LeastSquares{},
                          Layout{.target = Target::increment, .scheme = TimeScheme::central}};
  implicit.fit(recording);
  implicit.set_parameters(Eigen::VectorXd{{-0.5, 0, 1, 0, 0, -0.5, 0, 1}});
  return control_step_of_system(lagged, recording) && control_step_of_system(implicit, recording) &&
         control_step_of_system(WithHiddenStates{}, recording) &&
         control_step_of_system(WithHiddenStates{.speed = 1e5}, recording);
}

/// A long run allocates no more often than a short one.
template <DynamicalSystem M>
bool allocates_only_to_start(const M& model, const Trajectory& recording) {
  const auto allocations_of = [&](Index steps) {
    const long before = allocations;
    return simulate(model, recording.states.topRows(2), steps, recording.inputs).completed()
               ? allocations - before
               : -steps;
  };
  return allocations_of(3) == allocations_of(300);
}

bool rollout_step() {
  const Trajectory recording{Eigen::MatrixXd::Random(400, 2), Eigen::MatrixXd::Random(400, 1)};
  DynamicalModel model{
      AcceleratedCombiner{LeastSquares{},
                          on_outputs(LeastSquares{concatenate(Monomials{2, 2}, Cube{})}, {1})},
      Layout{.delays = 2}};
  model.fit(recording);
  return allocates_only_to_start(model, recording);
}

/// A user's learner with its own function of one sample.
struct Gain {
  struct AtSample {
    void evaluate(const double* x, double* y) const { *y = gain * x[1]; }
    void add_gradient(const double* /*x*/, const double* weights, SampleGradient gradient) const {
      gradient.by_inputs[1] += *weights * gain;
    }
    double gain;
  };
  void fit(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
    gain = x.col(1).dot(y.col(0)) / x.col(1).squaredNorm();
  }
  [[nodiscard]] Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const { return gain * x.col(1); }
  [[nodiscard]] SampleFunction sample_function(Index /*inputs*/, Index /*outputs*/) const {
    return {1, AtSample{gain}};
  }
  double gain = 0;
};

bool step_of_own_learner() {
  const Trajectory recording{Eigen::MatrixXd::Random(400, 1), Eigen::MatrixXd::Random(400, 1)};
  DynamicalModel model{Gain{}};
  model.fit(recording);
  return allocates_only_to_start(model, recording);
}

}  // namespace

int main() {
  int failures = 0;
  const auto check = [&](const char* name, bool passed) {
    std::cout << name << (passed ? ": allocates nothing\n" : ": ALLOCATES\n");
    failures += passed ? 0 : 1;
  };
  check("a training step", training_step());
  check("a step of a rollout", rollout_step());
  check("a step of a user's learner", step_of_own_learner());
  check("linear control", control_step(Structure::linear));
  check("hybrid 1 control", control_step(Structure::hybrid_1));
  check("hybrid 2 control", control_step(Structure::hybrid_2));
  check("nonlinear control", control_step(Structure::nonlinear));
  check("control of a system in time", control_step_of_systems());
  return failures;
}
