#pragma once

// The standard errors of parameters that were fitted to free runs, whose residuals are correlated.
//
// To first order, an estimate is off by the sum of psi[t] e[t], where psi is its row of the
// pseudo-inverse of the Jacobian, and e the noise. An autoregression e[t] = A1 e[t-1] + ... + w[t]
// is fitted to the residuals. The sum is then that of phi[t] w[t], with phi[t] = psi[t] + A1'
// phi[t+1] +
// ..., and as w is white, its variance follows (Ljung, System Identification, 1999, section 9.2).

#include <algorithm>
#include <cmath>
#include <functional>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/numerics/linalg/blockwise_qr.hpp>
#include <modcomb/numerics/linalg/gram.hpp>
#include <modcomb/training/refine_options.hpp>
#include <vector>

namespace modcomb::detail {

/// The linearised errors of some segments, without what their unknown starts explain.
struct Sensitivities {
  Index segments = 0;
  /// A segment's [derivatives, errors], instant by instant, and within that output by output.
  std::function<Eigen::MatrixXd(Index)> of_segment;
  Index outputs = 1;
  Index nodes = 1;  ///< of a grid, whose noise is taken to be independent from node to node
  Index unknowns_of_start = 0;
};

/// Series have a column for each instant.
class Autoregression {
 public:
  /// By the Yule-Walker equations, which always give a stable one. Akaike's criterion chooses the
  /// order.
  explicit Autoregression(const Eigen::MatrixXd& series) {
    const Index width = series.rows();
    const Index count = series.cols();
    const Index most = std::min({Index{32}, count / (20 * width), 256 / width});
    Gram gram((most + 1) * width);
    for (Index t = 0; t < count + most; ++t) {
      double* const lagged = gram.next();
      for (Index i = 0; i < (most + 1) * width; ++i) {
        const Index at = t - i / width;
        lagged[i] = at >= 0 && at < count ? series(i % width, at) : 0;
      }
    }
    const Eigen::MatrixXd moments = divided(gram.matrix(), static_cast<double>(count));
    double least = infinity;
    for (Index order = 0; order <= most; order += std::max<Index>(1, order / 2)) {
      Eigen::MatrixXd past = block_of(moments, width, width, order * width, order * width);
      past.diagonal().array() = (1 + 1e-12) * past.diagonal().array() + 1e-300;
      const Eigen::MatrixXd links = block_of(moments, width, 0, order * width, width);
      const Eigen::MatrixXd weights = Cholesky(past).solve(links);
      Eigen::MatrixXd noise = block_of(moments, 0, 0, width, width);
      double criterion = 2 * static_cast<double>(weights.size()) / static_cast<double>(count);
      for (Index i = 0; i < noise.size(); ++i) {
        noise(i) -= dot(links.data() + i % width * links.rows(),
                        weights.data() + i / width * links.rows(), links.rows());
        criterion += i % width == i / width ? std::log(std::max(noise(i), 1e-300)) : 0;
      }
      if (criterion < least) {
        least = criterion;
        weights_ = weights;
        noise_ = noise;
      }
    }
  }

  /// Of the sum of the series times these factors.
  [[nodiscard]] double variance_of_sum(const Eigen::MatrixXd& factors) const {
    const Index width = factors.rows();
    const Index order = weights_.rows() / width;
    // The noise before the first instant counts too.
    Eigen::MatrixXd phi = zero_matrix(width, order + 2 * factors.cols());
    set_block(phi, 0, order + factors.cols(), factors);
    double variance = 0;
    for (Index t = phi.cols() - 1; t >= order; --t) {
      for (Index i = 0; i < width; ++i) {
        variance += phi(i, t) * dot(column_data(noise_, i), column_data(phi, t), width);
        for (Index j = 0; j < weights_.rows(); ++j) {
          phi(j % width, t - 1 - j / width) += weights_(j, i) * phi(i, t);
        }
      }
      if (t < order + factors.cols() &&
          largest_magnitude(column_data(phi, t - order), (order + 1) * width) < 1e-100) {
        break;
      }
    }
    return variance;
  }

 private:
  Eigen::MatrixXd weights_;  // [A1, A2, ...]'
  Eigen::MatrixXd noise_;    // the covariance of w
};

/// Column i of the inverse of R' R, for an upper triangle R.
inline Eigen::VectorXd inverse_gram_column(const Eigen::MatrixXd& r, Index i) {
  Eigen::VectorXd x = zero_vector(r.cols());
  for (Index k = i; k < x.size(); ++k) {
    x(k) = ((k == i ? 1 : 0) - dot(column_data(r, k), x.data(), k)) / r(k, k);
  }
  for (Index k = x.size(); k-- > 0;) {
    x(k) /= r(k, k);
    add_scaled(-x(k), column_data(r, k), x.data(), k);
  }
  return x;
}

/// R of the derivatives, whose columns it scales to length 1. A faint ridge makes it invertible.
inline Eigen::MatrixXd scaled_triangle(const Sensitivities& all, Eigen::VectorXd& lengths,
                                       Index& rows) {
  const Index count = all.of_segment(0).cols() - 1;
  Triangle whole(count);
  for (Index i = 0; i < all.segments; ++i) {
    const Eigen::MatrixXd block = all.of_segment(i);
    whole.add(0, block.rows(),
              [&](Index first, BlockView to) { copy_rows(block, first, count, to); });
    rows += block.rows();
  }
  Eigen::MatrixXd stacked = zero_matrix(2 * count, count);
  set_block(stacked, 0, 0, whole.matrix());
  lengths.resize(count);
  for (Index i = 0; i < count; ++i) {
    lengths(i) = column_norm(stacked, i) > 0 ? column_norm(stacked, i) : infinity;
    set_divided(lengths(i), column_data(stacked, i), column_data(stacked, i), count);
    stacked(count + i, i) = 1e-8;
  }
  Triangle ridged(count);
  ridged.add(0, 2 * count,
             [&](Index first, BlockView to) { copy_rows(stacked, first, count, to); });
  return ridged.matrix();
}

/// For each parameter that has a name and is free. The derivatives start with those by the
/// parameters.
inline std::vector<ParameterEstimate> estimates_of(const Names& names,
                                                   const Eigen::VectorXd& values,
                                                   const ParameterBounds& bounds,
                                                   const Sensitivities& all) {
  Eigen::VectorXd lengths;
  Index rows = 0;
  const Eigen::MatrixXd triangle = scaled_triangle(all, lengths, rows);
  std::vector<ParameterEstimate> estimates;
  std::vector<Eigen::VectorXd> mixes;  // of the columns, which give psi and at last the errors
  Buffer sines;                        // of the angle between a parameter's effect and all others
  for (Index i = 0; i < values.size(); ++i) {
    if (!names[i].empty() && bounds.lower(i) < bounds.upper(i)) {
      Eigen::VectorXd& mix = mixes.emplace_back(inverse_gram_column(triangle, i));
      sines.push_back(1 / std::sqrt(mix(i)));
      for (Index j = 0; j < mix.size(); ++j) {
        mix(j) /= lengths(i) * lengths(j);
      }
      estimates.push_back({names[i], values(i), infinity, false, i,
                           values(i) <= bounds.lower(i) || values(i) >= bounds.upper(i)});
    }
  }
  mixes.push_back(zero_vector(lengths.size() + 1));
  mixes.back()(lengths.size()) = 1;
  const Index width = all.outputs * all.nodes;
  std::vector<Eigen::MatrixXd> series(mixes.size(), zero_matrix(all.outputs, rows / all.outputs));
  for (Index i = 0, row = 0; i < all.segments; ++i) {
    const Eigen::MatrixXd block = all.of_segment(i);
    for (Index k = 0; k < block.rows(); ++k, ++row) {
      const Eigen::VectorXd own = row_of(block, k);
      for (std::size_t j = 0; j < mixes.size(); ++j) {
        series[j](row % width / all.nodes, row % all.nodes * (rows / width) + row / width) =
            dot(own.data(), mixes[j].data(), mixes[j].size());
      }
    }
  }
  const Autoregression noise(series.back());
  const Index fitted = std::count_if(lengths.data(), lengths.data() + lengths.size(),
                                     [](double length) { return length < infinity; });
  const auto freedom = static_cast<double>(rows - fitted - all.segments * all.unknowns_of_start);
  for (std::size_t i = 0; freedom > 0 && i < estimates.size(); ++i) {
    // Validation or a bound may have kept it from the optimum, which a Gauss-Newton step would
    // reach.
    const double shortfall = dot_of(series[i], series.back());
    const double error = std::hypot(
        std::sqrt(noise.variance_of_sum(series[i]) * static_cast<double>(rows) / freedom),
        shortfall);
    // Other terms can stand in for it: exactly, or so nearly that the data do not fix it to within
    // a quarter.
    estimates[i].is_determined =
        sines[i] > 1e-6 && (sines[i] > 0.03 || 8 * error < std::abs(estimates[i].value));
    estimates[i].standard_error = sines[i] > 1e-6 ? error : infinity;
  }
  return estimates;
}

}  // namespace modcomb::detail
