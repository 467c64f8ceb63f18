#pragma once

// Finite differences on a grid, by which one learner serves every node of a field.

#include <algorithm>
#include <array>
#include <cmath>
#include <iterator>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/matrix.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// What a stencil finds one node beyond the end of an axis.
struct Boundary {
  enum class Kind { fixed, mirrored, periodic };

  /// The grid holds only the interior nodes, and `value` lies beyond them, for every field.
  static constexpr Boundary fixed(double value = 0) { return {Kind::fixed, value}; }
  /// No flux: the end node lies on the boundary, and its neighbour is mirrored in it.
  static constexpr Boundary mirrored() { return {Kind::mirrored, 0}; }
  /// The node at the other end.
  static constexpr Boundary periodic() { return {Kind::periodic, 0}; }

  Kind kind = Kind::fixed;
  double value = 0;
};

/// One direction of a grid: at least two evenly spaced nodes, and what lies beyond its ends.
struct Axis {
  Index nodes = 0;
  double spacing = 1;
  Boundary boundary = {};
  std::optional<Boundary> upper_boundary = {};  ///< where the two ends differ
};

/// Central differences on a grid of one or two axes, x and y. Node (i, j) has the number
/// i + j * x.nodes. Without axes it is a single node, which has only its values. It refuses
/// an axis that is periodic at one end only.
///
///     u_x = (u[i+1] - u[i-1]) / (2 spacing)      u_xx = (u[i+1] - 2 u[i] + u[i-1]) / spacing^2
class Stencil {
 public:
  Stencil() = default;
  explicit Stencil(const Axis& x) : Stencil(std::vector<Axis>{x}) {}
  Stencil(const Axis& x, const Axis& y) : Stencil(std::vector<Axis>{x, y}) {}

  [[nodiscard]] const std::vector<Axis>& axes() const { return axes_; }
  [[nodiscard]] Index nodes() const { return nodes_; }

  /// The value, and a first and a second difference for each axis.
  [[nodiscard]] Index columns_per_field() const { return 1 + 2 * std::ssize(axes_); }

  /// From nodes x fields to nodes x [fields, their _x, their _xx, their _y, their _yy].
  [[nodiscard]] Eigen::MatrixXd operator()(const Eigen::MatrixXd& fields) const {
    if (fields.rows() != nodes_) {
      detail::refuse("fields is ", detail::shape(fields), "; expected ", nodes_,
                     " rows, one for each node");
    }
    const Index count = fields.cols();
    Eigen::MatrixXd result(nodes_, count * columns_per_field());
    std::copy_n(fields.data(), fields.size(), result.data());
    Index stride = 1;
    Index column = count;
    for (const Axis& axis : axes_) {
      for (Index field = 0; field < count; ++field) {
        differentiate(axis, stride, &fields(0, field), &result(0, column + field),
                      &result(0, column + count + field));
      }
      stride *= axis.nodes;
      column += 2 * count;
    }
    return result;
  }

  [[nodiscard]] Names names(const Names& fields) const {
    Names names;
    const Names suffixes{"", "_x", "_xx", "_y", "_yy"};
    for (Index i = 0; i < columns_per_field(); ++i) {
      for (const std::string& field : fields) {
        names.push_back(field + suffixes[i]);
      }
    }
    return names;
  }

  /// The nodes that a difference at `node` reads, each with its weight; a fixed boundary has none.
  /// The `difference` is 1 for _x, 2 for _xx, 3 for _y and 4 for _yy.
  [[nodiscard]] std::array<std::pair<Index, double>, 3> weights(Index difference,
                                                                Index node) const {
    const Axis& axis = axes_.at((difference - 1) / 2);
    const Index stride = difference > 2 ? axes_[0].nodes : 1;
    const Index position = node / stride % axis.nodes;
    const bool is_first = difference % 2 == 1;
    const double scale = is_first ? 1 / (2 * axis.spacing) : 1 / (axis.spacing * axis.spacing);
    const auto side = [&](Index way, const Boundary& boundary, double weight) {
      if (position + way >= 0 && position + way < axis.nodes) {
        return std::pair{node + way * stride, weight};
      }
      const Index inward = boundary.kind == Boundary::Kind::mirrored ? 1 : axis.nodes - 1;
      return std::pair{node - way * stride * inward,
                       boundary.kind == Boundary::Kind::fixed ? 0 : weight};
    };
    return {side(-1, axis.boundary, is_first ? -scale : scale),
            std::pair{node, is_first ? 0 : -2 * scale},
            side(1, axis.upper_boundary.value_or(axis.boundary), scale)};
  }

 private:
  explicit Stencil(std::vector<Axis> axes) : axes_(std::move(axes)) {
    for (const Axis& axis : axes_) {
      const Boundary upper = axis.upper_boundary.value_or(axis.boundary);
      detail::check_at_least("an axis's nodes", axis.nodes, 2);
      detail::check_positive("an axis's spacing", axis.spacing);
      if (!std::isfinite(axis.boundary.value + upper.value)) {
        detail::refuse("an axis's boundary values are ", axis.boundary.value, " and ", upper.value,
                       "; expected finite numbers");
      }
      if ((axis.boundary.kind == Boundary::Kind::periodic) !=
          (upper.kind == Boundary::Kind::periodic)) {
        detail::refuse("an axis is periodic at one end only; expected both or neither");
      }
      nodes_ *= axis.nodes;
    }
  }

  /// `inward` leads from the end node to its neighbour.
  static double beyond(const Boundary& boundary, const double* end, Index inward, Index nodes) {
    if (boundary.kind == Boundary::Kind::fixed) {
      return boundary.value;
    }
    return end[boundary.kind == Boundary::Kind::mirrored ? inward : inward * (nodes - 1)];
  }

  void differentiate(const Axis& axis, Index stride, const double* values, double* first,
                     double* second) const {
    const Boundary upper = axis.upper_boundary.value_or(axis.boundary);
    for (Index node = 0; node < nodes_; ++node) {
      const Index position = node / stride % axis.nodes;
      const double* here = values + node;
      const double before =
          position > 0 ? here[-stride] : beyond(axis.boundary, here, stride, axis.nodes);
      const double after =
          position + 1 < axis.nodes ? here[stride] : beyond(upper, here, -stride, axis.nodes);
      first[node] = (after - before) / (2 * axis.spacing);
      second[node] = (after - 2 * *here + before) / (axis.spacing * axis.spacing);
    }
  }

  std::vector<Axis> axes_;
  Index nodes_ = 1;
};

}  // namespace modcomb
