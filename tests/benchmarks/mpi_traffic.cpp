// Under mpiexec: what the last rank sends in a fit of 8 + 60 features.

#include <modcomb/compat/mpi.hpp>
#include <modcomb/modcomb.hpp>

#include "measure.hpp"

namespace {

using namespace modcomb;

/// Hides its basis, as a user's learner does, and talks through a communicator of its own.
struct OwnLearner {
  static constexpr bool is_distributed = true;
  static constexpr bool is_orthogonal_projection = true;
  void fit(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
    fit_distributed(inner, x, y, *ranks);
  }
  [[nodiscard]] Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const { return inner.predict(x); }
  OnColumns<LeastSquares<>> inner;
  Communicator* ranks;
};

void mpi_traffic() {
  Communicator of_learners;
  const Eigen::MatrixXd x = detail::Random(of_learners.rank() + 1)
                                .normal(2000, 68)
                                .lazyProduct(detail::Random(0).normal(68, 68));
  const Eigen::MatrixXd y = x.rowwise().sum();
  const auto g = on_columns(LeastSquares{}, detail::consecutive(0, 8));
  const auto h = on_columns(LeastSquares{}, detail::consecutive(8, 60));
  const auto measure = [&](const std::string& name, auto model) {
    Communicator ranks;
    const FitSummary summary = fit_distributed(model, x, y, ranks);
    const Traffic& sent = ranks.traffic();
    if (ranks.rank() + 1 == ranks.size()) {
      benchmark::print(name, Eigen::Matrix<Index, 4, 1>{sent.messages, sent.collectives, sent.bytes,
                                                        summary.fits()}
                                 .cast<double>());
    }
  };
  measure("triangles", AcceleratedCombiner{g, h});
  measure("own_learners",
          AcceleratedCombiner{OwnLearner{g, &of_learners}, OwnLearner{h, &of_learners}});
}

const benchmark::Registration mpi_traffic_registration("mpi_traffic", [](const auto& /*none*/) {
  MPI_Init(nullptr, nullptr);
  mpi_traffic();
  MPI_Finalize();
});

}  // namespace
