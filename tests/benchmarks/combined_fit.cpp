// Arguments: the repeats, the features, the target, the number of features of G and of H, and
// optionally "black_boxes", to hide the learners' bases from the combiner.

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
    seconds += benchmark::seconds([&] { learner.fit(x, y); });
  }
  [[nodiscard]] Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const {
    Eigen::MatrixXd prediction;
    seconds += benchmark::seconds([&] { prediction = learner.predict(x); });
    return prediction;
  }
  static constexpr bool is_orthogonal_projection = true;

  Regression learner;
  mutable double seconds = 0;
};

void fit_black_boxes(int repeats, const Regression& g, const Regression& h,
                     const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
  for (int repeat = 1; repeat <= repeats; ++repeat) {
    modcomb::AcceleratedCombiner model{TimedBlackBox{g}, TimedBlackBox{h}};
    modcomb::FitSummary summary;
    const double whole = benchmark::seconds([&] { summary = model.fit(x, y); });
    const double of_learners = model.g().seconds + model.h().seconds;
    benchmark::print("learner_seconds", of_learners);
    benchmark::print("own_seconds", whole - of_learners);
    if (repeat == repeats) {
      benchmark::print("fits", static_cast<double>(summary.fits()));
      benchmark::print("coefficients", model.g().learner.coefficients());
      benchmark::print("coefficients", model.h().learner.coefficients());
    }
  }
}

void fit_open_learners(int repeats, const Regression& g, const Regression& h,
                       const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
  const double before = benchmark::peak_megabytes();
  modcomb::AcceleratedCombiner model{g, h};
  benchmark::print("seconds", benchmark::times(repeats, [&] { model.fit(x, y); }));
  benchmark::print("megabytes", benchmark::peak_megabytes() - before);
  benchmark::print("coefficients", model.g().coefficients());
  benchmark::print("coefficients", model.h().coefficients());
}

void combined_fit(const benchmark::Arguments& arguments) {
  const Eigen::Index of_g = std::stol(arguments.at(3));
  const Eigen::Index of_h = std::stol(arguments.at(4));
  const Eigen::MatrixXd x = benchmark::read_array(arguments.at(1), of_g + of_h);
  const Eigen::MatrixXd y = benchmark::read_array(arguments.at(2), 1);
  const auto fit = arguments.back() == "black_boxes" ? fit_black_boxes : fit_open_learners;
  fit(std::stoi(arguments.at(0)), regression(0, of_g), regression(of_g, of_h), x, y);
}

const benchmark::Registration combined_fit_registration("combined_fit", combined_fit);

}  // namespace
