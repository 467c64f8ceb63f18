#pragma once

// The linear equations of a step of Radau IIA: (W / h - J[k]) z = r. W is the inverse of the
// method's weights, and couples the three stages of a state. J[k] is the Jacobian at stage k, and
// couples the states. With a block of 3 x 3 for each entry of J, the matrix is as sparse as J is.
//
// It is factorised by Crout's method, without pivoting. A pivot is singular only if 1 / h meets a
// growth rate, and then the step fails and is shortened.

#include <array>
#include <modcomb/equations/detail/stage_pattern.hpp>
#include <modcomb/numerics/integrators/radau.hpp>
#include <modcomb/numerics/linalg/lanes.hpp>
#include <vector>

namespace modcomb::detail::symbolic {

/// A matrix of 3 x 3, by columns. Their last lanes are 0.
struct Block {
  /// Reads three lanes of `x`.
  MODCOMB_DETAIL_INLINE Lanes operator*(const Lanes& x) const {
    return (first * x[0]).plus(second, x[1]).plus(third, x[2]);
  }
  MODCOMB_DETAIL_INLINE Block operator*(const Block& b) const {
    return {*this * b.first, *this * b.second, *this * b.third};
  }
  MODCOMB_DETAIL_INLINE Block operator*(double factor) const {
    return {first * factor, second * factor, third * factor};
  }
  MODCOMB_DETAIL_INLINE Block operator-(const Block& b) const {
    return {first - b.first, second - b.second, third - b.third};
  }

  /// By Cramer's rule: the columns of the adjugate are the cross products of the rows.
  [[nodiscard]] MODCOMB_DETAIL_INLINE Block inverse() const {
    const Lanes even = Lanes::picked<0, 4, 2, 6>(first, second);
    const Lanes odd = Lanes::picked<1, 5, 3, 7>(first, second);
    const Lanes top = Lanes::picked<0, 1, 4, 7>(even, third);
    const Lanes middle = Lanes::picked<0, 1, 5, 7>(odd, third);
    const Lanes bottom = Lanes::picked<2, 3, 6, 7>(even, third);
    const auto turned = [](const Lanes& x)
                            MODCOMB_DETAIL_INLINE { return Lanes::picked<1, 2, 0, 3>(x, x); };
    const auto cross = [&](const Lanes& a, const Lanes& b)
                           MODCOMB_DETAIL_INLINE { return turned(a * turned(b) - turned(a) * b); };
    const Block adjugate{cross(middle, bottom), cross(bottom, top), cross(top, middle)};
    return adjugate * (1 / (adjugate * first)[0]);
  }

  MODCOMB_DETAIL_INLINE static Block diagonal(const Lanes& x) {
    return {x * Lanes::of(1, 0, 0, 0), x * Lanes::of(0, 1, 0, 0), x * Lanes::of(0, 0, 1, 0)};
  }

  /// The matrix W.
  MODCOMB_DETAIL_INLINE static Block inverse_weights() {
    constexpr double r = Radau::root6;
    return {Lanes::of(2 + r / 2, -1.2 - 29 * r / 30, -1 + 8 * r / 3, 0),
            Lanes::of(-1.2 + 29 * r / 30, 2 - r / 2, -1 - 8 * r / 3, 0),
            Lanes::of(0.4 - 4 * r / 15, 0.4 + 4 * r / 15, 5, 0)};
  }

  Lanes first;
  Lanes second;
  Lanes third;
};

class StageMatrix {
 public:
  /// The references must outlive it.
  StageMatrix(const StagePattern& pattern, const Jacobian& jacobian)
      : pattern_(&pattern), entries_(pattern.columns.size()), blocks_(entries_.size()) {
    for (const JacobianEntry& entry : jacobian) {
      entries_[pattern.positions(entry.row, entry.column)] = entry.node;
    }
  }

  /// `values` are those of the graph's nodes, at the three stages. The diagonal keeps the inverses
  /// of the pivots, and the rows of U are divided by them.
  void factorise(const Lanes* values, double length) {
    on_lanes([this, values, length]() MODCOMB_DETAIL_INLINE {
      const Block shift = Block::inverse_weights() * (-1 / length);
      Block* const blocks = blocks_.data();
      const std::int32_t* const columns = pattern_->columns.data();
      for (const StagePattern::Row& row : pattern_->rows) {
        for (std::int32_t at = row.begin; at < row.end; ++at) {
          blocks[at] = Block::diagonal(Lanes{} - values[entries_[at]]);
        }
        for (std::int32_t at = row.begin; at < row.diagonal; ++at) {
          const StagePattern::Row& pivot = pattern_->rows[pattern_->ranks[columns[at]]];
          for (std::int32_t upper = pivot.diagonal + 1; upper < pivot.end; ++upper) {
            Block& target = blocks[pattern_->positions(row.state, columns[upper])];
            target = target - blocks[at] * blocks[upper];
          }
        }
        const Block inverse = blocks[row.diagonal] = (blocks[row.diagonal] - shift).inverse();
        for (std::int32_t at = row.diagonal + 1; at < row.end; ++at) {
          blocks[at] = inverse * blocks[at];
        }
      }
    });
  }

  /// `x` has the three stages of each state. It comes as r, and leaves as z.
  MODCOMB_DETAIL_INLINE void solve(Lanes* x) const {
    const Block* const blocks = blocks_.data();
    const std::int32_t* const columns = pattern_->columns.data();
    for (const StagePattern::Row& row : pattern_->rows) {
      Lanes sum = x[row.state];
      for (std::int32_t at = row.begin; at < row.diagonal; ++at) {
        sum = sum - blocks[at] * x[columns[at]];
      }
      x[row.state] = blocks[row.diagonal] * sum;
    }
    for (std::size_t rank = pattern_->rows.size(); rank-- > 0;) {
      const StagePattern::Row& row = pattern_->rows[rank];
      for (std::int32_t at = row.end - 1; at > row.diagonal; --at) {
        x[row.state] = x[row.state] - blocks[at] * x[columns[at]];
      }
    }
  }

  /// The three stages of one state, for four right-hand sides.
  using Stages = std::array<Lanes, 3>;

  /// The same for many right-hand sides, of which each state has so many `Stages` in turn.
  MODCOMB_DETAIL_INLINE void solve(Stages* x, Index width) const {
    const auto subtract = [&](std::int32_t at, Stages* to) MODCOMB_DETAIL_INLINE {
      const Stages* const from = x + pattern_->columns[at] * width;
      for (Index k = 0; k < width; ++k) {
        const Stages product = times(blocks_[at], from[k]);
        to[k] = {to[k][0] - product[0], to[k][1] - product[1], to[k][2] - product[2]};
      }
    };
    for (const StagePattern::Row& row : pattern_->rows) {
      Stages* const own = x + row.state * width;
      for (std::int32_t at = row.begin; at < row.diagonal; ++at) {
        subtract(at, own);
      }
      for (Index k = 0; k < width; ++k) {
        own[k] = times(blocks_[row.diagonal], own[k]);
      }
    }
    for (std::size_t rank = pattern_->rows.size(); rank-- > 0;) {
      const StagePattern::Row& row = pattern_->rows[rank];
      for (std::int32_t at = row.diagonal + 1; at < row.end; ++at) {
        subtract(at, x + row.state * width);
      }
    }
  }

 private:
  MODCOMB_DETAIL_INLINE static Stages times(const Block& a, const Stages& x) {
    const auto stage = [&](int k) MODCOMB_DETAIL_INLINE {
      return (x[0] * a.first[k]).plus(x[1], a.second[k]).plus(x[2], a.third[k]);
    };
    return {stage(0), stage(1), stage(2)};
  }

  const StagePattern* pattern_;
  std::vector<Node> entries_;  // of the Jacobian at each position; zero where there is only fill
  std::vector<Block> blocks_;
};

}  // namespace modcomb::detail::symbolic
