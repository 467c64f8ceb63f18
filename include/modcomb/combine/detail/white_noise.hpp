#pragma once

// The random targets with which black boxes are probed.

#include <cstdint>
#include <modcomb/combine/detail/sample_vector.hpp>
#include <modcomb/numerics/random.hpp>

namespace modcomb::detail {

/// Draws vectors of independent standard normal numbers. The seed is fixed, so that a fit can be
/// repeated, and differs between ranks, so that their rows are independent.
class WhiteNoise {
 public:
  /// `like` gives the shape, and must outlive this object.
  explicit WhiteNoise(const SampleVector& like)
      : like_(&like), random_(0x5eed + (like.ranks() != nullptr ? like.ranks()->own : 0)) {}

  SampleVector draw() { return {random_.normal(like_->rows(), like_->cols()), like_->ranks()}; }

 private:
  const SampleVector* like_;
  Random random_;
};

}  // namespace modcomb::detail
