#pragma once

// The principal angles between two subspaces, which decide how fast a combination converges.
//
// With orthonormal bases P of the smaller space and Q of the larger, the cosines are the singular
// values of Q'P, and the sines those of P - Q Q'P (Bjorck and Golub, "Numerical methods for
// computing angles between linear subspaces", 1973).

#include <algorithm>
#include <cmath>
#include <concepts>
#include <modcomb/combine/detail/bases.hpp>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>
#include <modcomb/numerics/linalg/pivoted_qr.hpp>
#include <modcomb/numerics/linalg/singular_values.hpp>
#include <numbers>

namespace modcomb {

/// How two subspaces G and H lie to each other.
struct Geometry {
  Eigen::VectorXd angles;  ///< principal angles: ascending, radians, min(dim G, dim H) of them
  Index dimension_g = 0;
  Index dimension_h = 0;
  Index intersection_dimension = 0;

  /// The smallest angle outside the intersection; pi/2 where one space holds the other.
  [[nodiscard]] double friedrichs_angle() const { return angle_or_right(intersection_dimension); }

  /// c(G,H), which sets the speed of the alternation.
  [[nodiscard]] double friedrichs_cosine() const { return cosine(friedrichs_angle()); }

  /// c0(G,H): 1 where the spaces intersect.
  [[nodiscard]] double minimum_angle_cosine() const { return cosine(angle_or_right(0)); }

 private:
  static constexpr double right_angle = std::numbers::pi / 2;

  [[nodiscard]] double angle_or_right(Index i) const {
    return i < angles.size() ? angles(i) : right_angle;
  }
  static double cosine(double angle) { return angle < right_angle ? std::cos(angle) : 0; }
};

namespace detail {

/// A template, so that only its users pay for compiling the SVD.
template <std::same_as<CompressedBases> Bases>
Geometry geometry_of(const Bases& bases) {
  const ColumnSpace g(bases.g, bases.epsilon);
  const ColumnSpace h(bases.h, bases.epsilon);
  const ColumnSpace& smaller = g.rank() <= h.rank() ? g : h;
  const ColumnSpace& larger = g.rank() <= h.rank() ? h : g;
  const Index count = smaller.rank();

  // Sines are accurate near 0 and cosines near pi/2, so take the angle from both.
  const Eigen::MatrixXd directions = smaller.qr().expand(Eigen::MatrixXd::Identity(count, count));
  const Eigen::MatrixXd inside = larger.qr().coordinates(directions);
  const Eigen::MatrixXd outside = directions - larger.qr().expand(inside);
  const Eigen::VectorXd cosines = singular_values(inside);
  const Eigen::VectorXd sines = singular_values(outside);
  Geometry result{Eigen::VectorXd(count), g.rank(), h.rank(), 0};
  for (Index i = 0; i < count; ++i) {
    result.angles(i) = std::atan2(sines(count - 1 - i), cosines(i));
  }

  // Ranks, unlike a threshold on the angles, allow for the conditioning of the bases.
  Eigen::MatrixXd joint(bases.g.rows(), bases.g.cols() + bases.h.cols());
  set_block(joint, 0, 0, bases.g);
  set_block(joint, 0, bases.g.cols(), bases.h);
  const Index shared = g.rank() + h.rank() - ColumnSpace(joint, bases.epsilon).rank();
  // But ranks on the edge of the cut-off can disagree, and must not hide a real angle.
  const Index tiny = std::count_if(result.angles.data(), result.angles.data() + count,
                                   [&](double angle) { return angle < std::cbrt(bases.epsilon); });
  result.intersection_dimension = std::clamp<Index>(shared, 0, tiny);
  std::fill_n(result.angles.data(), result.intersection_dimension, 0.0);
  return result;
}

}  // namespace detail

/// The geometry of the spans of two matrices' columns, which may have any scaling and rank. It
/// throws `InvalidArgument` unless they are finite and have the same number of rows, at least one.
template <Dense BasisG, Dense BasisH>
Geometry geometry(const BasisG& basis_g, const BasisH& basis_h) {
  const auto& g = detail::as_matrix(basis_g);
  const auto& h = detail::as_matrix(basis_h);
  if (g.rows() != h.rows() || g.rows() == 0) {
    detail::refuse("basis_g is ", detail::shape(g), " and basis_h is ", detail::shape(h),
                   "; expected the same number of rows, at least one");
  }
  detail::check_finite("basis_g", g);
  detail::check_finite("basis_h", h);
  const auto source = [&](Index first, detail::BlockView block) {
    detail::copy_rows(g, first, g.cols(), block);
    detail::copy_rows(h, first, h.cols(), block, g.cols());
  };
  const double epsilon = std::max(detail::epsilon_of<detail::ScalarIn<BasisG>>,
                                  detail::epsilon_of<detail::ScalarIn<BasisH>>);
  return detail::geometry_of(detail::split_bases(
      detail::compress_rows(g.rows(), g.cols() + h.cols(), source), g.cols(), h.cols(), epsilon));
}

/// The geometry of two learners' spaces on the samples `x`. They need not be fitted.
template <ExposesBasis G, ExposesBasis H>
Geometry geometry(const G& g, const H& h, const Matrix<ScalarOf<G>>& x) {
  detail::check_at_least("the number of rows in x", x.rows(), 1);
  return detail::geometry_of(detail::compress_bases(g, h, x, Matrix<ScalarOf<G>>(x.rows(), 0)));
}

/// Two basis matrices, or two learners that expose a basis and the samples.
template <class... Arguments>
concept TwoSpaces = requires(const Arguments&... spaces) {
  modcomb::geometry(spaces...);
};

/// Ascending, in radians.
template <class... Spaces>
requires TwoSpaces<Spaces...> Eigen::VectorXd principal_angles(const Spaces&... spaces) {
  return modcomb::geometry(spaces...).angles;
}

/// c0(G,H).
template <class... Spaces>
requires TwoSpaces<Spaces...>
double minimum_angle_cosine(const Spaces&... spaces) {
  return modcomb::geometry(spaces...).minimum_angle_cosine();
}

/// c(G,H).
template <class... Spaces>
requires TwoSpaces<Spaces...>
double friedrichs_cosine(const Spaces&... spaces) {
  return modcomb::geometry(spaces...).friedrichs_cosine();
}

template <class... Spaces>
requires TwoSpaces<Spaces...> Index intersection_dimension(const Spaces&... spaces) {
  return modcomb::geometry(spaces...).intersection_dimension;
}

}  // namespace modcomb
