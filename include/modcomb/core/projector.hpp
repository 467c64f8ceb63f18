#pragma once

// The contract of a learner: `fit` and `predict` on batches of samples.

#include <concepts>
#include <functional>
#include <modcomb/core/matrix.hpp>
#include <type_traits>
#include <utility>

namespace modcomb {
namespace detail {

/// The learner behind a `std::ref`, or the type itself.
template <class L>
using Unwrapped = std::remove_reference_t<std::unwrap_reference_t<L>>;

template <class L>
L& unwrap(L& learner) {
  return learner;
}
template <class L>
L& unwrap(std::reference_wrapper<L>& learner) {
  return learner.get();
}
template <class L>
const L& unwrap(const std::reference_wrapper<L>& learner) {
  return learner.get();
}

template <class L, class Scalar>
using Prediction = std::remove_cvref_t<decltype(std::declval<const L&>().predict(
    std::declval<const Matrix<Scalar>&>()))>;

template <class L>
concept DeclaresFloat = std::same_as<typename L::Scalar, float>;

template <class L>
concept PredictsFloat = DeclaresFloat<Prediction<L, double>>;

}  // namespace detail

/// `float` for a learner that predicts in `float` or declares `Scalar` so, otherwise `double`.
template <class L>
using ScalarOf = std::conditional_t<detail::DeclaresFloat<detail::Unwrapped<L>> ||
                                        detail::PredictsFloat<detail::Unwrapped<L>>,
                                    float, double>;

namespace detail {

template <class L>
concept HasFit = requires(Unwrapped<L>& learner, const Matrix<ScalarOf<L>>& x,
                          const Matrix<ScalarOf<L>>& y) {
  learner.fit(x, y);
};

template <class L>
concept HasConstPredict = requires(const Unwrapped<L>& learner, const Matrix<ScalarOf<L>>& x) {
  learner.predict(x);
};

// An expression is refused because it may refer to the locals of `predict`.
template <class T, class Scalar>
concept OwnsMatrixOf = std::derived_from<T, Eigen::PlainObjectBase<T>> &&
    std::derived_from<T, Eigen::MatrixBase<T>> && std::same_as<typename T::Scalar, Scalar>;

template <class L>
concept PredictsMatrix = OwnsMatrixOf<Prediction<Unwrapped<L>, ScalarOf<L>>, ScalarOf<L>>;

}  // namespace detail

/// A learner: anything with these two members, or a `std::ref` to such a thing.
///
///     void fit(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y);
///     Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const;
///
/// `Eigen::MatrixXf` may stand for `Eigen::MatrixXd` throughout.
template <class L>
concept Projector = detail::HasFit<L> && detail::HasConstPredict<L> && detail::PredictsMatrix<L>;

namespace detail {

/// Takes the place of a type that is no `Projector`, so that one message is all the compiler says.
struct NotALearner {
  template <class T>
  NotALearner(const T& /*unused*/);  // NOLINT(google-explicit-constructor)
  void fit(const Matrix<>& x, const Matrix<>& y);
  [[nodiscard]] Matrix<> predict(const Matrix<>& x) const;
};

template <class L>
struct Diagnosis {
  static_assert(HasFit<L>,
                "modcomb: the learner lacks "
                "`void fit(const Eigen::MatrixXd& x, const Eigen::MatrixXd& y)`");
  static_assert(HasConstPredict<L>,
                "modcomb: the learner lacks "
                "`Eigen::MatrixXd predict(const Eigen::MatrixXd& x) const` (mind the const)");
  static_assert(!HasConstPredict<L> || PredictsMatrix<L>,
                "modcomb: the learner's `predict` must return an Eigen::MatrixXd or MatrixXf");
  using Type = std::conditional_t<Projector<L>, L, NotALearner>;
};

/// `L`, for use in deduction guides: a type that misses the contract is told what it lacks.
template <class L>
using Checked = typename Diagnosis<L>::Type;

}  // namespace detail
}  // namespace modcomb
