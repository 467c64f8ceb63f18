#pragma once

// What a controller asks of a model.

#include <concepts>
#include <modcomb/core/matrix.hpp>

namespace modcomb {

struct ControlSizes {
  Index states = 0;
  Index controls = 0;
  Index externals = 0;  ///< inputs that are known but not chosen
  /// The length of the vector z that the model steps, which starts with the states. 0 if z is just
  /// those.
  Index lifted = 0;
};

/// The next z is a z + b c + d, for the controls c. A model gets these at their sizes, as it last
/// left them, and zero at first.
struct AffineStep {
  Eigen::MatrixXd a;
  Eigen::MatrixXd b;
  Eigen::VectorXd d;
};

namespace detail {

template <class M>
concept HasControlSizes = requires(const M& model) {
  { model.sizes() } -> std::same_as<ControlSizes>;
};

template <class M>
concept Lifts = requires(M& model, const Eigen::VectorXd& state, Eigen::VectorXd& z) {
  model.lift(state, z);
};

inline AffineStep blank_step(Index size, Index controls) {
  return {Eigen::MatrixXd::Zero(size, size), Eigen::MatrixXd::Zero(size, controls),
          Eigen::VectorXd::Zero(size)};
}

inline void take_step(const AffineStep& step, const Eigen::VectorXd& z, const double* c,
                      Eigen::VectorXd& next) {
  next = step.d;
  for (Index i = 0; i < z.size(); ++i) {
    next += z(i) * step.a.col(i);
  }
  for (Index i = 0; i < step.b.cols(); ++i) {
    next += c[i] * step.b.col(i);
  }
}

}  // namespace detail

/// A model whose step is affine in z and the controls, for any external inputs e. Its control
/// problem is convex.
///
///     ControlSizes sizes() const;
///     void affine_step(const Eigen::VectorXd& e, AffineStep& step);
///     void lift(const Eigen::VectorXd& state, Eigen::VectorXd& z);  // if z is more than the state
template <class M>
concept AffineModel = detail::HasControlSizes<M> &&
    requires(M& model, const Eigen::VectorXd& e, AffineStep& step) {
  model.affine_step(e, step);
};

/// Any other model gives its tangent at z and c, in place of `affine_step`:
///
///     void linearise(const Eigen::VectorXd& z, const Eigen::VectorXd& c, const Eigen::VectorXd& e,
///                    AffineStep& step);
///
/// A model with both says which holds, with `bool is_affine() const`.
template <class M>
concept LinearisableModel = detail::HasControlSizes<M> &&
    requires(M& model, const Eigen::VectorXd& point, AffineStep& step) {
  model.linearise(point, point, point, step);
};

template <class M>
concept ControlModel = AffineModel<M> || LinearisableModel<M>;

}  // namespace modcomb
