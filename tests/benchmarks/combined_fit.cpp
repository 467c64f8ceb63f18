// Arguments: the features, the target, the number of features of G and of H, and optionally
// "black_boxes", to hide the learners' bases from the combiner.

#include <modcomb/modcomb.hpp>
#include <numeric>

#include "measure.hpp"

namespace {

auto regression(Eigen::Index first, Eigen::Index count) {
  modcomb::Columns columns(count);
  std::iota(columns.begin(), columns.end(), first);
  return modcomb::on_columns(modcomb::LeastSquares{}, columns);
}

using Regression = decltype(regression(0, 0));

/// Offers only `fit` and `predict`, and adds up the time that they take.
struct TimedBlackBox {
  void fit(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
    seconds += benchmark::best_of(1, [&] { learner.fit(x, y); });
  }
  [[nodiscard]] Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const {
    Eigen::MatrixXd prediction;
    seconds += benchmark::best_of(1, [&] { prediction = learner.predict(x); });
    return prediction;
  }
  static constexpr bool is_orthogonal_projection = true;

  Regression learner;
  mutable double seconds = 0;
};

void fit_black_boxes(const Regression& g, const Regression& h, const Eigen::MatrixXd& x,
                     const Eigen::MatrixXd& y) {
  modcomb::AcceleratedCombiner model{TimedBlackBox{g}, TimedBlackBox{h}};
  modcomb::FitSummary summary;
  benchmark::print("seconds", benchmark::best_of(1, [&] { summary = model.fit(x, y); }));
  benchmark::print("learner_seconds", model.g().seconds + model.h().seconds);
  benchmark::print("fits", static_cast<double>(summary.fits()));
  benchmark::print("coefficients", model.g().learner.coefficients());
  benchmark::print("coefficients", model.h().learner.coefficients());
}

void fit_open_learners(const Regression& g, const Regression& h, const Eigen::MatrixXd& x,
                       const Eigen::MatrixXd& y) {
  const double before = benchmark::peak_megabytes();
  modcomb::AcceleratedCombiner model{g, h};
  benchmark::print("seconds", benchmark::best_of(15, [&] { model.fit(x, y); }));
  benchmark::print("megabytes", benchmark::peak_megabytes() - before);
  benchmark::print("coefficients", model.g().coefficients());
  benchmark::print("coefficients", model.h().coefficients());
}

void combined_fit(const benchmark::Arguments& arguments) {
  const Eigen::Index of_g = std::stol(arguments.at(2));
  const Eigen::Index of_h = std::stol(arguments.at(3));
  const Eigen::MatrixXd x = benchmark::read_array(arguments.at(0), of_g + of_h);
  const Eigen::MatrixXd y = benchmark::read_array(arguments.at(1), 1);
  const auto fit = arguments.back() == "black_boxes" ? fit_black_boxes : fit_open_learners;
  fit(regression(0, of_g), regression(of_g, of_h), x, y);
}

}  // namespace

int main(int argc, char** argv) { return benchmark::run(argc, argv, combined_fit); }
