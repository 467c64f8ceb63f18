#pragma once

// A polynomial by Horner's rule. Its loops are unrolled for each small number of inputs and degree,
// which is what a hand-written step gains over a table of terms.

#include <algorithm>
#include <array>
#include <iterator>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/learners/dictionaries/detail/polynomial_terms.hpp>
#include <modcomb/numerics/linalg/arrays.hpp>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// Evaluates c + x0 (c0 + x0 (...) + x1 (...)) + x1 (c1 + x1 (...)) + ..., with one multiplication
/// and one addition for each term. A packet holds several outputs, or for a single output, several
/// of the outermost brackets.
class Horner {
 public:
  static bool suits(Index inputs, int degree) {
    return degree == 1 || (inputs <= most_inputs && degree <= most_degree);
  }

  /// `coefficients` has a row for each of the `polynomial_terms` up to `degree`, and a column for
  /// each output. As a template, it has only those who run a model compile the kernels.
  Horner(Index inputs, int degree, const Eigen::MatrixXd& coefficients)
      : inputs_(inputs), outputs_(coefficients.cols()) {
    if (degree == 1) {
      packed_.assign(coefficients.data(), coefficients.data() + coefficients.size());
      return;
    }
    kernel_ = kernels(
        std::make_integer_sequence<int, most_inputs * degrees>{})[(inputs - 1) * degrees + degree -
                                                                  2][outputs_ == 1 ? 0 : 1];
    const std::vector<Term> terms = polynomial_terms(inputs, degree);
    if (outputs_ == 1) {
      packed_.push_back(coefficients(0, 0));
    }
    for (Index first = 0; first < (outputs_ == 1 ? inputs : outputs_); first += lanes) {
      Brackets brackets;
      for (Index lane = 0; lane < lanes; ++lane) {
        brackets[lane] = outputs_ == 1
                             ? Bracket{term_after(terms, 0, first + lane), 0}
                             : Bracket{first + lane < outputs_ ? 0 : absent, first + lane};
      }
      pack(terms, coefficients, brackets, outputs_ == 1 ? first : 0,
           outputs_ == 1 ? degree - 1 : degree);
    }
  }

  void evaluate(const double* x, double* y) const { kernel_(*this, x, y); }

 private:
  using P = Packet<double, std::min(native_bytes, short_bytes)>;
  using Kernel = void (*)(const Horner&, const double*, double*);
  static constexpr Index lanes = P::lanes;
  static constexpr int most_inputs = 6;
  static constexpr int most_degree = 4;
  static constexpr int degrees = most_degree - 1;  // that are unrolled
  static constexpr Index absent = -1;

  /// All that a term multiplies, in one output.
  struct Bracket {
    Index term;
    Index output;
  };
  using Brackets = std::array<Bracket, lanes>;

  /// `term` times `input`, unless that product belongs to another bracket.
  static Index term_after(const std::vector<Term>& terms, Index term, Index input) {
    for (Index next = 1; next < std::ssize(terms); ++next) {
      if (terms[next].lower == term && terms[next].input == input) {
        return next;
      }
    }
    return absent;
  }

  /// Appends the coefficients in the order in which `nested` reads them.
  void pack(const std::vector<Term>& terms, const Eigen::MatrixXd& coefficients,
            const Brackets& brackets, Index first_input, int degree) {
    for (const auto [term, output] : brackets) {
      packed_.push_back(term != absent ? coefficients(term, output) : 0);
    }
    for (Index input = inputs_ - 1; degree > 0 && input >= first_input; --input) {
      Brackets inner = brackets;
      for (Bracket& bracket : inner) {
        bracket.term = term_after(terms, bracket.term, input);
      }
      pack(terms, coefficients, inner, input, degree - 1);
    }
  }

  /// A polynomial of this degree in the inputs from `First` on.
  template <int Inputs, int First, int Degree>
  MODCOMB_DETAIL_INLINE static P nested(const double* x, const double*& packed) {
    P sum = P::load(packed);
    packed += lanes;
    if constexpr (Degree > 0) {
      [&]<int... Steps>(std::integer_sequence<int, Steps...>) MODCOMB_DETAIL_INLINE {
        ((sum = sum.plus(P::filled(x[Inputs - 1 - Steps]),
                         nested<Inputs, Inputs - 1 - Steps, Degree - 1>(x, packed))),
         ...);
      }
      (std::make_integer_sequence<int, Inputs - First>{});
    }
    return sum;
  }

  template <int Inputs, int Degree>
  static void several_outputs(const Horner& self, const double* x, double* y) {
    const double* packed = self.packed_.data();
    for (Index first = 0; first < self.outputs_; first += lanes) {
      nested<Inputs, 0, Degree>(x, packed).store_some(self.outputs_ - first, y + first);
    }
  }

  /// The sum of the inputs from `First` on, each times its bracket.
  template <int Inputs, int First, int Degree>
  MODCOMB_DETAIL_INLINE static P outermost(const double* x, const double* packed) {
    if constexpr (First >= Inputs) {
      return P{};
    } else {
      const P brackets = nested<Inputs, First, Degree - 1>(x, packed);
      return outermost<Inputs, First + lanes, Degree>(x, packed).plus(
          P::template gathered<std::min<Index>(lanes, Inputs - First)>(x + First), brackets);
    }
  }

  template <int Inputs, int Degree>
  static void one_output(const Horner& self, const double* x, double* y) {
    *y = self.packed_[0] + outermost<Inputs, 0, Degree>(x, self.packed_.data() + 1).sum();
  }

  /// Degree 1, in any number of inputs.
  static void affine(const Horner& self, const double* x, double* y) {
    const double* packed = self.packed_.data();
    for (Index output = 0; output < self.outputs_; ++output, packed += 1 + self.inputs_) {
      y[output] = *packed + sum_of_terms<sizeof(P)>(packed + 1, x, self.inputs_, product_term);
    }
  }

  template <int... Numbers>
  static std::array<std::array<Kernel, 2>, sizeof...(Numbers)> kernels(
      std::integer_sequence<int, Numbers...> /*numbers*/) {
    return {{{&one_output<Numbers / degrees + 1, Numbers % degrees + 2>,
              &several_outputs<Numbers / degrees + 1, Numbers % degrees + 2>}...}};
  }

  Kernel kernel_ = &affine;
  Index inputs_;
  Index outputs_;
  Buffer packed_;
};

}  // namespace modcomb::detail
