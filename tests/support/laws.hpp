#pragma once

// The public learner laws, and the wording of the errors that the built-in learners add to them.

#include <limits>
#include <modcomb/testing.hpp>

#include "support/testing.hpp"

namespace modcomb::testing {

struct LawSettings {
  bool needs_fit = true;
  double tolerance = 0;
};

inline void check_passed(const CheckReport& checks) {
  INFO(checks.report());
  CHECK(checks.passed());
}

template <Projector L>
void check_laws(L learner, LawSettings settings = {}) {
  const CheckReport laws =
      check_learner_laws(learner, {.tolerance = settings.tolerance, .refuses_bad_data = true});
  check_passed(laws);
  CHECK(laws.checked.size() >= 5);

  using Rows = Matrix<ScalarOf<L>>;
  const Rows x = detail::evaluate<ScalarOf<L>>(Random(7).normal(60, 3));
  const Rows y = x.leftCols(2);
  if (settings.needs_fit) {
    check_refused([&] { static_cast<void>(learner.predict(x)); }, {"before", "fit"});
  }
  learner.fit(x, y);
  CHECK(learner.predict(x).norm() > 0);
  Rows bad_x = x;
  Rows bad_y = y;
  bad_x(41, 2) = std::numeric_limits<ScalarOf<L>>::quiet_NaN();
  bad_y(17, 1) = std::numeric_limits<ScalarOf<L>>::infinity();
  check_refused([&] { learner.fit(bad_x, y); }, {"x has NaN", "row 41", "column 2"});
  check_refused([&] { learner.fit(x, bad_y); }, {"y has infinity", "row 17", "column 1"});
  check_refused([&] { learner.fit(x, Rows(y.topRows(59))); }, {"60 x 3", "59 x 2"});
  check_refused([&] { learner.fit(Rows(0, 3), Rows(0, 2)); }, {"no rows"});
  check_refused([&] { static_cast<void>(learner.predict(bad_x)); }, {"x has NaN", "row 41"});
  if (settings.needs_fit) {
    check_refused([&] { static_cast<void>(learner.predict(y)); }, {"60 x 2", "3 columns"});
  }
}

}  // namespace modcomb::testing
