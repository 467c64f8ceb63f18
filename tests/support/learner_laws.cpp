#include "support/learner_laws.hpp"

namespace modcomb::testing {
namespace {

struct LawData {
  Random random{7};
  MatrixXd x = random.normal(60, 3);
  MatrixXd y = random.normal(60, 2);
  MatrixXd other_x = random.normal(60, 3);
  MatrixXd other_y = random.normal(60, 2);
};

MatrixXd fresh_fit(const LearnerUnderTest& learner, const MatrixXd& x, const MatrixXd& y) {
  learner.renew();
  learner.fit(x, y);
  return learner.predict(x);
}

void check_contract(const LearnerUnderTest& learner, const LawData& data) {
  const MatrixXd fitted = fresh_fit(learner, data.x, data.y);
  REQUIRE(fitted.rows() == data.y.rows());
  REQUIRE(fitted.cols() == data.y.cols());
  CHECK(fitted.norm() > 0);

  INFO("a row's prediction depends on that row alone");
  CHECK(gap(learner.predict(data.x.middleRows(5, 3)), fitted.middleRows(5, 3)) < learner.tolerance);
  CHECK(learner.predict(data.x.topRows(0)).rows() == 0);

  INFO("a fit leaves nothing of the one before");
  learner.fit(data.other_x, data.other_y);
  learner.fit(data.x, data.y);
  CHECK(gap(learner.predict(data.x), fitted) == 0);
}

void check_refusals(const LearnerUnderTest& learner, const LawData& data, Exceptions exceptions) {
  learner.renew();
  if (exceptions.needs_fit) {
    check_refused([&] { learner.predict(data.x); }, {"before", "fit"});
  }
  const MatrixXd fitted = fresh_fit(learner, data.x, data.y);
  MatrixXd bad_x = data.x;
  MatrixXd bad_y = data.y;
  bad_x(41, 2) = std::numeric_limits<double>::quiet_NaN();
  bad_y(17, 1) = std::numeric_limits<double>::infinity();
  check_refused([&] { learner.fit(bad_x, data.y); }, {"x has NaN", "row 41", "column 2"});
  check_refused([&] { learner.fit(data.x, bad_y); }, {"y has infinity", "row 17", "column 1"});
  check_refused([&] { learner.fit(data.x, data.y.topRows(59)); }, {"60 x 3", "59 x 2"});
  check_refused([&] { learner.fit(data.x.topRows(0), data.y.topRows(0)); }, {"no rows"});
  check_refused([&] { learner.predict(bad_x); }, {"x has NaN", "row 41"});
  if (exceptions.needs_fit) {
    check_refused([&] { learner.predict(data.x.leftCols(2)); }, {"60 x 2", "3 columns"});
  }
  INFO("refused data leave the last fit as it was");
  CHECK(gap(learner.predict(data.x), fitted) == 0);
}

void check_projection(const LearnerUnderTest& learner, const LawData& data) {
  const MatrixXd fitted = fresh_fit(learner, data.x, data.y);
  const MatrixXd other = fresh_fit(learner, data.x, data.other_y);
  INFO("a projection is idempotent and linear, and leaves a residual at right angles to its range");
  CHECK(gap(fresh_fit(learner, data.x, fitted), fitted) < learner.tolerance);
  CHECK(gap(fresh_fit(learner, data.x, data.y - 3 * data.other_y), fitted - 3 * other) <
        learner.tolerance);
  CHECK(std::abs((data.y - fitted).cwiseProduct(other).sum()) <
        learner.tolerance * data.y.squaredNorm());
}

void check_refinements(const LearnerUnderTest& learner, const LawData& data,
                       Exceptions exceptions) {
  const MatrixXd fitted = fresh_fit(learner, data.x, data.y);
  INFO("a refinement gives the model that fit gives, and the values that predict gives");
  learner.renew();
  const MatrixXd values = learner.fit_bound(data.x, data.y);
  CHECK(gap(values, learner.predict(data.x)) < learner.tolerance);
  CHECK((exceptions.binding_starts_warm || gap(values, fitted) < learner.tolerance));
  if (learner.basis) {
    const MatrixXd basis = learner.basis(data.x);
    const MatrixXd q = orthonormal(side_by_side(basis, data.y));
    CHECK(gap(project(basis, fitted), fitted) < learner.tolerance);
    learner.renew();
    const MatrixXd small =
        learner.fit_compressed({times(q.transpose(), basis), 3}, times(q.transpose(), data.y));
    CHECK(gap(times(q, small), fitted) < learner.tolerance);
    CHECK(gap(learner.predict(data.x), fitted) < learner.tolerance);
  }
}

}  // namespace

void check_laws(const LearnerUnderTest& learner, Exceptions exceptions) {
  const LawData data;
  check_contract(learner, data);
  check_refusals(learner, data, exceptions);
  check_refinements(learner, data, exceptions);
  if (learner.is_projection) {
    check_projection(learner, data);
  }
}

}  // namespace modcomb::testing
