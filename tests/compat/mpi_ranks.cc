// A program of its own, because mpiexec starts it. Every rank checks against the serial answer.

#include <iostream>
#include <modcomb/combine/combiners.hpp>
#include <modcomb/compat/mpi.hpp>
#include <modcomb/compat/mpi_search.hpp>
#include <modcomb/learners/least_squares.hpp>
#include <modcomb/learners/subsets.hpp>
#include <modcomb/numerics/random.hpp>

#include "mpi_pieces.hpp"

namespace {

using namespace modcomb;
using Eigen::MatrixXd;

double sum_over_world(double own) {
  MPI_Allreduce(MPI_IN_PLACE, &own, 1, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
  return own;
}

/// A user's distributed learner: a multiple of the first column.
struct Slope {
  static constexpr bool is_distributed = true;
  void fit(const MatrixXd& x, const MatrixXd& y) {
    const double product = sum_over_world(x.col(0).dot(y.col(0)));
    factor = product / sum_over_world(x.col(0).squaredNorm());
    if (++fits == fails_at) {
      throw std::runtime_error("out of order");
    }
  }
  [[nodiscard]] MatrixXd predict(const MatrixXd& x) const { return factor * x.col(0); }
  bool is_orthogonal_projection = false;
  int fails_at = 0;
  int fits = 0;
  double factor = 0;
};

class Checks {
 public:
  Checks() {
    detail::Random random(0);
    x_ = random.normal(500, 4).lazyProduct(random.normal(4, 4));
    y_ = x_.col(0) - x_.col(3) + random.normal(500, 1);
    joint_.fit(x_, y_);
    // Of four ranks, the first has no rows, and the second fewer than there are features.
    const std::vector<Index> ends =
        world_.size() == 4 ? std::vector<Index>{0, 0, 2, 150, 500}
                           : std::vector<Index>{0, world_.size() == 2 ? 123 : 500, 500};
    const Index first = ends.at(world_.rank());
    if (const Index rows = ends.at(world_.rank() + 1) - first; rows > 0) {
      own_x_ = x_.middleRows(first, rows);
      own_y_ = y_.middleRows(first, rows);
    }
  }

  void equations() {
    const EquationModel model{"parameter k in 0.01 .. 100\nstate x\nx' = -k * x\noutput x"};
    const std::vector<Trajectory> data{
        {Eigen::Vector4d(2, 1.1, 0.5, 0.2), {}, Eigen::Vector4d(0, 1, 2, 4)}};
    const Identification serial = identify(model, data, {.effort = Effort::quick});
    const Identification shared =
        identify_distributed(model, data, world_, {.effort = Effort::quick});
    check("a shared search is the serial one",
          shared.fit->start_costs == serial.fit->start_costs && shared.report() == serial.report());
    const auto observer = [&](const IdentifyProgress& /*progress*/) {
      return is_last() ? Verdict::stop : Verdict::proceed;
    };
    check("one rank stops a search on all",
          identify_distributed(model, data, world_, {.observer = observer}).was_stopped);
    if (world_.size() > 1) {
      check_fails(
          [&] {
            static_cast<void>(
                identify_distributed(model, data, world_, {.seed = is_last() ? 1U : 0U}));
          },
          "the ranks differ");
    }
  }

  void built_in_learners() {
    LeastSquares alone;
    fit_distributed(alone, own_x_, own_y_, world_);
    check_model("least squares", alone);
    AcceleratedCombiner model{on_columns(LeastSquares{}, {0}), rest_};
    check("the combination converges", fit_distributed(model, own_x_, own_y_, world_).converged());
    check_model("the combination", model);
    AcceleratedCombiner nested{
        AcceleratedCombiner{on_columns(LeastSquares{}, {0}), on_columns(LeastSquares{}, {1})},
        on_columns(LeastSquares{}, {2, 3})};
    fit_distributed(nested, own_x_, own_y_, world_);
    check_model("three regressions", nested);
    const auto impatient = [](const Iteration& /*iteration*/) { return Verdict::stop; };
    auto cut = model;
    const FitSummary stopped = is_last() ? fit_distributed(cut, own_x_, own_y_, world_, impatient)
                                         : fit_distributed(cut, own_x_, own_y_, world_);
    check("an observer that just one rank has stops all", stopped.iterations == 1);

    check_fails([&] { fit_distributed(model, own_x_, is_last() ? NAN * own_y_ : own_y_, world_); },
                detail::text("rank ", world_.size() - 1, ": y has NaN"));
    check_fails([&] { fit_distributed(model, {}, {}, world_); }, "no rank has any rows");
    if (world_.size() > 1) {
      check_fails([&] { fit_distributed(model, own_x_, is_last() ? own_x_ : own_y_, world_); },
                  "as on rank");
      different_models();
    }
    check_model("the fit before bad data", model);
  }

  void own_learner() {
    for (const bool promises : {false, true}) {
      AcceleratedCombiner model{Slope{promises}, rest_};
      const FitSummary summary = fit_distributed(model, own_x_, own_y_, world_);
      check("a user's learner converges",
            summary.converged() &&
                summary.method == (promises ? Method::conjugate_gradients : Method::anderson));
      check_model("a user's learner", model);
    }
    AcceleratedCombiner faulty{Slope{.fails_at = is_last() ? 2 : 0}, rest_};
    check_fails([&] { fit_distributed(faulty, own_x_, own_y_, world_); }, "out of order");
    check_fails([&] { fit_distributed(faulty, is_last() ? NAN * own_x_ : own_x_, own_y_, world_); },
                "x has NaN");
    const auto impatient = [&](const Iteration& /*iteration*/) {
      return is_last() ? Verdict::stop : Verdict::proceed;
    };
    check("one observer stops all",
          fit_distributed(faulty, own_x_, own_y_, world_, impatient).stop_reason ==
              StopReason::observer);
  }

  void long_arrays() {
    for (const Index size : {0, 1, 3, 10, 12}) {
      check("an array travels in pieces", testing::travels_in_pieces(world_, size));
    }
  }

  [[nodiscard]] int failures() const { return failures_; }

 private:
  void different_models() {
    const auto differs = [&](auto model, const std::string& words) {
      check_fails([&] { fit_distributed(model, own_x_, own_y_, world_); }, words);
    };
    differs(LeastSquares{{.ridge = is_last() ? 2.0 : 0.0}},
            "model.options.ridge = 2; expected model.options.ridge = 0");
    differs(LeastSquares{Legendre{1, {{0, is_last() ? 2.0 : 1.0}}}}, "intervals.upper = 2");
    differs(AcceleratedCombiner{Slope{}, rest_, {.max_iterations = is_last() ? 1 : 9}},
            "max_iterations");
    differs(AcceleratedCombiner{Slope{}, on_columns(LeastSquares{}, {is_last() ? 1 : 2})},
            "h.columns");
    differs(AcceleratedCombiner{Slope{is_last()}, rest_}, "G is a projection");
  }

  [[nodiscard]] bool is_last() const { return world_.rank() + 1 == world_.size(); }

  void check(const std::string& what, bool holds) {
    if (!holds) {
      std::cout << "rank " << world_.rank() << " FAILED: " << what << '\n';
      ++failures_;
    }
  }

  template <class Model>
  void check_model(const std::string& what, const Model& model) {
    const MatrixXd own = model.predict(x_);
    MatrixXd of_first = own;
    MPI_Bcast(of_first.data(), static_cast<int>(own.size()), MPI_DOUBLE, 0, MPI_COMM_WORLD);
    check(what + " is the same on all ranks", own == of_first);
    check(what + " is the serial answer", (own - joint_.predict(x_)).norm() < 1e-9 * y_.norm());
  }

  void check_fails(const std::function<void()>& action, const std::string& words) {
    std::string message;
    try {
      action();
    } catch (const std::exception& error) {
      message = error.what();
    }
    check("'" + message + "' says " + words, message.find(words) != std::string::npos);
  }

  Communicator world_;
  MatrixXd x_;
  MatrixXd y_;
  MatrixXd own_x_;
  MatrixXd own_y_;
  LeastSquares<> joint_;
  OnColumns<LeastSquares<>> rest_ = on_columns(LeastSquares{}, {1, 2, 3});
  int failures_ = 0;
};

}  // namespace

int main() {
  MPI_Init(nullptr, nullptr);
  Checks checks;
  checks.built_in_learners();
  checks.own_learner();
  checks.long_arrays();
  checks.equations();
  MPI_Finalize();
  return checks.failures();
}
