#pragma once

// What a function of one sample writes its C with, so that a model that holds it can be exported.
//
//     std::string write_c(CWriter& c) const {  // y = gain * tanh(x0)
//       return c.add("friction", "Smooth Coulomb friction.",
//                    "  y[0] = " + c.constant(gain) + " * tanh@(x[0]);\n");
//     }

#include <concepts>
#include <initializer_list>
#include <modcomb/core/matrix.hpp>
#include <modcomb/core/text.hpp>
#include <string>
#include <string_view>
#include <vector>

namespace modcomb {

class SampleFunction;

/// Collects the static functions of a C99 file. Their code computes in the type `real`, which is
/// `double` or `float`. In that code, @ stands for the suffix of a `float` constant or function, as
/// in sqrt@(0.5@). It may call math.h and these three helpers:
///
///     copy(count, from, to)
///     clamp(value, lower, upper)
///     multiply(rows, columns, matrix, x, y)    y = matrix x, for a matrix stored by rows
class CWriter {
 public:
  static constexpr std::string_view sample_parameters = "const real *x, real *y";
  static constexpr std::string_view step_parameters = "real *z, const real *u, real *y";

  virtual ~CWriter() = default;

  /// Adds a function with this `body`, and returns its name: the identifier `stem` and a number.
  /// One that is already there is not written twice. The `comment` may be any text.
  virtual std::string add(std::string_view stem, std::string_view comment, const std::string& body,
                          std::string_view parameters = sample_parameters) = 0;

  /// Adds the C of another function, and returns its name. If that function has no C, this throws
  /// `InvalidArgument`, with the `role` in the message, such as "the friction".
  virtual std::string write(const SampleFunction& function, std::string_view role = {}) = 0;

  /// The shortest constant that gives this number back. It refuses NaN, and a finite number that
  /// does not fit a `real`.
  [[nodiscard]] virtual std::string constant(double value) const = 0;

  /// The declaration of a constant array of `real`, which holds `values` row after row.
  [[nodiscard]] virtual std::string table(std::string_view name,
                                          const Eigen::MatrixXd& values) const = 0;

  /// The same for an array of `int`.
  [[nodiscard]] virtual std::string table(std::string_view name, const Columns& values) const = 0;

  /// The same for an array of `float`, whatever `real` is.
  [[nodiscard]] virtual std::string table(std::string_view name,
                                          const std::vector<float>& values) const = 0;

  /// The declarations of the arrays `lower` and `upper`.
  [[nodiscard]] virtual std::string tables(const std::vector<Interval>& intervals) const = 0;

  [[nodiscard]] virtual bool is_float() const = 0;
};

namespace offers {

/// `std::string write_c(CWriter&) const` adds a `void name(const real *x, real *y)` that gives the
/// outputs for one sample, and returns that name. It is a member of a `Differentiable`, or of a
/// learner that has no `sample_function`.
template <class F>
concept WriteC = requires(const F& function, CWriter& c) {
  { function.write_c(c) } -> std::same_as<std::string>;
};

}  // namespace offers

namespace detail {

inline std::string filled(std::string_view pattern, std::initializer_list<Piece> values) {
  std::string out;
  for (std::size_t i = 0; i < pattern.size(); ++i) {
    if (pattern[i] == '$') {
      values.begin()[pattern[++i] - '0'].append_to(out);
    } else {
      out += pattern[i];
    }
  }
  return out;
}

/// `pattern` with $0 to $9 replaced by the `values`, which are not searched again.
template <class... Values>
std::string fill_in(std::string_view pattern, const Values&... values) {
  return filled(pattern, {Piece(values)...});
}

}  // namespace detail
}  // namespace modcomb
