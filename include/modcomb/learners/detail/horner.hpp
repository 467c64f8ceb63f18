#pragma once

// A small polynomial by Horner's rule, for several outputs at once. Its loops are unrolled for each
// number of inputs and degree, which is what a hand-written step gains over a table of terms.

#include <array>
#include <iterator>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/detail/linalg/simd.hpp>
#include <modcomb/dictionaries/detail/polynomial_terms.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// Evaluates c + x0 (c0 + x0 (...) + x1 (...)) + x1 (c1 + x1 (...)) + ..., with one multiplication
/// and one addition for each term.
class Horner {
 public:
  static constexpr int most_inputs = 6;
  static constexpr int most_degree = 4;

  static bool suits(Index inputs, int degree) {
    return inputs >= 1 && inputs <= most_inputs && degree >= 1 && degree <= most_degree;
  }

  /// `coefficients` are those of the last terms up to `degree`, by outputs. As a template, it has
  /// only those who run a model compile the kernels.
  template <Real Scalar>
  Horner(Index inputs, int degree, const Matrix<Scalar>& coefficients)
      : kernel_(
            kernels(std::make_integer_sequence<
                    int, most_inputs * most_degree>{})[(inputs - 1) * most_degree + degree - 1]),
        outputs_(coefficients.cols()) {
    const std::vector<Term> terms = polynomial_terms(inputs, degree);
    const Index absent = std::ssize(terms) - coefficients.rows();
    for (Index first = 0; first < outputs_; first += lanes) {
      for (Columns pending{0}; !pending.empty();) {  // in the order in which `nested` reads them
        const Index term = pending.back();
        pending.pop_back();
        for (Index output = first; output < first + lanes; ++output) {
          packed_.push_back(
              term >= absent && output < outputs_ ? coefficients(term - absent, output) : 0);
        }
        for (Index next = 1; next < std::ssize(terms); ++next) {
          if (terms[next].lower == term) {
            pending.push_back(next);
          }
        }
      }
    }
  }

  void evaluate(const double* x, double* y) const { kernel_(packed_.data(), outputs_, x, y); }

 private:
  using Packet = ShortPacket;
  using Kernel = void (*)(const double*, Index, const double*, double*);
  static constexpr Index lanes = short_lanes;

  /// `sum` plus each input from `Input` down to `First`, times the terms that may follow it.
  template <int Inputs, int First, int Input, int Degree>
  static EIGEN_ALWAYS_INLINE Packet nested(Packet sum, const double* x, const double*& packed) {
    if constexpr (Degree == 0 || Input < First) {
      return sum;
    } else {
      const auto constant = simd::ploadu<Packet>(std::exchange(packed, packed + lanes));
      const Packet factor = nested<Inputs, Input, Inputs - 1, Degree - 1>(constant, x, packed);
      return nested<Inputs, First, Input - 1, Degree>(
          simd::pmadd(simd::pset1<Packet>(x[Input]), factor, sum), x, packed);
    }
  }

  template <int Inputs, int Degree>
  static void kernel(const double* packed, Index outputs, const double* x, double* y) {
    for (Index first = 0; first < outputs; first += lanes) {
      const auto constant = simd::ploadu<Packet>(std::exchange(packed, packed + lanes));
      store_some(nested<Inputs, 0, Inputs - 1, Degree>(constant, x, packed), outputs - first,
                 y + first);
    }
  }

  template <int... Numbers>
  static std::array<Kernel, sizeof...(Numbers)> kernels(
      std::integer_sequence<int, Numbers...> /*numbers*/) {
    return {&kernel<Numbers / most_degree + 1, Numbers % most_degree + 1>...};
  }

  Kernel kernel_;
  Index outputs_;
  Buffer packed_;
};

}  // namespace modcomb::detail
