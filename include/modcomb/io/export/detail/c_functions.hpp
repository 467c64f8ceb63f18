#pragma once

// Any built-in function of one sample as C: a static function for each of the parts that it is made
// of. A new kind of `Differentiable` in the library gets a `write` here, or a `write_c` in
// c_formulas.hpp.

#include <modcomb/combine/learner_at_sample.hpp>
#include <modcomb/io/export/detail/c_formulas.hpp>
#include <modcomb/io/export/detail/type_name.hpp>
#include <modcomb/learners/dictionaries/clamped.hpp>
#include <modcomb/learners/neural/operator_network.hpp>
#include <modcomb/learners/readout.hpp>
#include <modcomb/systems/koopman/operator_at_sample.hpp>
#include <string>
#include <utility>

namespace modcomb::detail {

/// Which learners of a sum are written. The others count as zero. The central time scheme takes the
/// mean of regressions over both ends of a step, and the others in its middle.
enum class Learners { all, regressions, others };

class CFunctions {
 public:
  /// Returns the name of a `void name(const real *x, real *y)`. A part that is not built in throws
  /// `InvalidArgument`, in which `place` says what the function is.
  static std::string write(CWriter& c, const SampleFunction& function, const std::string& place,
                           Learners learners = Learners::all) {
    return CFunctions(c, place, learners, nullptr).of(function);
  }

 private:
  CFunctions(CWriter& c, std::string place, Learners learners, const char* origin)
      : c_(&c), place_(std::move(place)), learners_(learners), origin_(origin) {}

  /// For what lies within this part, and has that `role` in it.
  [[nodiscard]] CFunctions inner(std::string_view role, Learners learners = Learners::all) const {
    return {*c_, text(role, " of ", place_), learners, origin_};
  }

  template <class... Parts>
  bool write_first(const SampleFunction& function, std::string& name) const {
    const auto writes = [&](const auto* part) {
      if (part != nullptr) {
        if constexpr (requires { write_c(*c_, *part); }) {
          name = write_c(*c_, *part);
        } else {
          name = write_part(*part);
        }
      }
      return part != nullptr;
    };
    return (writes(function.target<Parts>()) || ...);
  }

  // NOLINTBEGIN(misc-no-recursion): the parts are a tree
  [[nodiscard]] std::string of(const SampleFunction& function) const {
    CFunctions self = *this;
    self.origin_ = function.origin() != nullptr ? function.origin() : origin_;
    std::string name;
    if (self.write_first<SumAtPoint, OfEntries, ToEntries, WithoutParameters>(function, name)) {
      return name;
    }
    if (learners_ != Learners::all &&
        is_regression(function) != (learners_ == Learners::regressions)) {
      return zero(function.outputs());
    }
    self.learners_ = Learners::all;
    if (!self.write_first<Readout<double>, Readout<float>, PolynomialReadout<double>,
                          PolynomialReadout<float>, SameEntries, KeptOutputs, ConcatenationAtPoint,
                          ProductsAtPoint, ScaledAtPoint, ClampedAtSample, TermsAtPoint,
                          LegendreFactors, WavesAtPoint, RadialAtPoint, ShallowAtSample,
                          ForestsAtSample, NetworkAtPoint<Network<>>, OperatorAtPoint,
                          OperatorAtSample>(function, name)) {
      refuse("the model cannot be exported: ", place_, " is ", described_type(self.origin_),
             ", whose code only this program has; expected built-in learners and dictionaries");
    }
    return name;
  }

  static bool is_regression(const SampleFunction& function) {
    return function.target<Readout<double>>() != nullptr ||
           function.target<Readout<float>>() != nullptr ||
           function.target<PolynomialReadout<double>>() != nullptr ||
           function.target<PolynomialReadout<float>>() != nullptr;
  }

  [[nodiscard]] std::string zero(Index outputs) const {
    return c_->add("zero", "A part that adds nothing.",
                   fill_in("  (void)x;\n  for (int i = 0; i < $0; ++i) y[i] = 0;\n", outputs));
  }

  [[nodiscard]] std::string write_part(const WithoutParameters& part) const {
    return of(part.function);
  }

  [[nodiscard]] std::string write_part(const NetworkAtPoint<Network<>>& part) const {
    return write_c(*c_, part.network());
  }

  [[nodiscard]] std::string write_part(const SumAtPoint& part) const {
    const std::string first = inner("part G", learners_).of(part.first);
    const std::string second = inner("part H", learners_).of(part.second);
    return c_->add("sum", "The sum of two learners.",
                   fill_in(R"(  real second[$0];
  $1(x, y);
  $2(x, second);
  for (int i = 0; i < $0; ++i) y[i] += second[i];
)",
                           part.values.size(), first, second));
  }

  [[nodiscard]] std::string write_part(const OfEntries& part) const {
    const Columns& entries = part.entries();
    const std::string function = of(part.inner());
    if (entries.empty() || entries == consecutive(entries[0], std::ssize(entries))) {
      return entries.empty() || entries[0] == 0
                 ? function
                 : c_->add("of_some", "A function of some of the arguments.",
                           fill_in("  $0(x + $1, y);\n", function, entries[0]));
    }
    return c_->add("of_some", "A function of some of the arguments.",
                   CWriter::table("taken", entries) + fill_in(R"(  real some[$0];
  for (int i = 0; i < $0; ++i) some[i] = x[taken[i]];
  $1(some, y);
)",
                                                              entries.size(), function));
  }

  [[nodiscard]] std::string write_part(const ToEntries& part) const {
    return c_->add("to_some", "A learner of some of the results. The others are zero.",
                   CWriter::table("places", part.entries) + fill_in(R"(  real some[$0];
  $1(x, some);
  for (int i = 0; i < $2; ++i) y[i] = 0;
  for (int i = 0; i < $0; ++i) y[places[i]] = some[i];
)",
                                                                    part.entries.size(),
                                                                    of(part.inner), part.outputs));
  }

  [[nodiscard]] std::string write_part(const KeptOutputs& part) const {
    return c_->add("kept", "Some of a dictionary's features.",
                   CWriter::table("kept", part.kept) + fill_in(R"(  real all[$0];
  $1(x, all);
  for (int i = 0; i < $2; ++i) y[i] = all[kept[i]];
)",
                                                               part.all.size(), of(part.inner),
                                                               part.kept.size()));
  }

  [[nodiscard]] std::string write_part(const ConcatenationAtPoint& part) const {
    const std::string left = of(part.left);
    return c_->add(
        "both", "Two sets of features, one after the other.",
        fill_in("  $0(x, y);\n  $1(x, y + $2);\n", left, of(part.right), part.left.outputs()));
  }

  [[nodiscard]] std::string write_part(const ProductsAtPoint& part) const {
    return c_->add("products", "Each of the first factors times each of the others.",
                   fill_in(R"(  real factors[$0];
  $1(x, factors);
  for (int i = 0; i < $2; ++i) {
    for (int j = $2; j < $0; ++j) *y++ = factors[i] * factors[j];
  }
)",
                           part.values.size(), of(part.factors), part.left));
  }

  [[nodiscard]] std::string write_part(const ScaledAtPoint& part) const {
    return c_->add("scaled", "A function of scaled arguments.",
                   c_->table("origins", part.origins) + c_->table("units", part.units) +
                       fill_in(R"(  real scaled[$0];
  for (int i = 0; i < $0; ++i) scaled[i] = (x[i] - origins[i]) / units[i];
  $1(scaled, y);
)",
                               part.origins.size(), of(part.inner)));
  }

  [[nodiscard]] std::string write_part(const ClampedAtSample& part) const {
    return c_->add("clamped", "Features that are constant beyond a range of each argument.",
                   c_->tables(part.intervals) + fill_in(R"(  real held[$0];
  for (int i = 0; i < $0; ++i) held[i] = clamp(x[i], lower[i], upper[i]);
  $1(held, y);
)",
                                                        part.intervals.size(), of(part.features)));
  }

  [[nodiscard]] std::string write_part(const TermsAtPoint& part) const {
    if (part.steps().size() == 1) {
      return c_->add("one", "The constant 1.", "  (void)x;\n  y[0] = 1;\n");
    }
    Columns earlier;
    Columns factor;
    for (const TermsAtPoint::Step& step : part.steps()) {
      earlier.push_back(step.earlier);
      factor.push_back(step.factor);
    }
    const bool has_factors = part.factors().outputs() > 0;
    if (!has_factors && part.first() == 0 && earlier == Columns(earlier.size())) {
      return c_->add("one_and_arguments", "The constant 1, and then the arguments.",
                     fill_in("  y[0] = 1;\n  copy($0, x, y + 1);\n", earlier.size() - 1));
    }
    return c_->add("polynomials",
                   "The terms of a polynomial. Each is an earlier one times a factor.",
                   CWriter::table("earlier", earlier) + CWriter::table("factor", factor) +
                       (has_factors ? fill_in("  real factors[$0];\n  $1(x, factors);\n",
                                              part.factors().outputs(), of(part.factors()))
                                    : "") +
                       fill_in(R"(  real terms[$0];
  terms[0] = 1;
  for (int i = 1; i < $0; ++i) terms[i] = terms[earlier[i]] * $1[factor[i]];
  copy($2, terms + $3, y);
)",
                               earlier.size(), has_factors ? "factors" : "x",
                               std::ssize(earlier) - part.first(), part.first()));
  }

  template <Real Scalar>
  [[nodiscard]] std::string write_part(const PolynomialReadout<Scalar>& part) const {
    return write_part(part.general);
  }

  template <Real Scalar>
  [[nodiscard]] std::string write_part(const Readout<Scalar>& part) const {
    const Eigen::MatrixXd& coefficients = part.coefficients();
    return c_->add("regression", "Coefficients times features, a row for each result.",
                   c_->table("coefficients", transpose_of(coefficients)) +
                       fill_in(R"(  real features[$0];
  $1(x, features);
  multiply($2, $0, coefficients, features, y);
)",
                               coefficients.rows(), inner("a dictionary").of(part.features()),
                               coefficients.cols()));
  }

  [[nodiscard]] std::string write_part(const OperatorAtPoint& part) const {
    const Index width = part.whitening.cols();
    const std::string entries = of(part.entries);
    return c_->add("neural_operator", "A matrix from a network, times whitened features.",
                   c_->table("whitening", transpose_of(part.whitening)) +
                       fill_in(R"(  real matrix[$0], raw[$1], features[$1];
  $2(x, matrix);
  $3(x, raw);
  multiply($1, $1, whitening, raw, features);
  multiply($4, $1, matrix, features, y);
)",
                               part.k.size(), width, entries, inner("a dictionary").of(part.psi),
                               part.entries.outputs() / width));
  }

  [[nodiscard]] std::string write_part(const OperatorAtSample& part) const {
    const Index size = part.constant.rows();
    std::string body = c_->table("constant", part.constant) + c_->table("neutral", part.neutral) +
                       fill_in(R"(  real centred[$0];
  copy($0, x, centred);
  for (int i = 0; i < $1; ++i) centred[$2 + i] -= neutral[i];
  multiply($2, $0, constant, centred, y);
)",
                               part.constant.cols(), part.neutral.size(), size);
    if (part.varying.cols() > 0) {
      body +=
          c_->table("varying", transpose_of(part.varying)) +
          fill_in(R"(  const real *entry = varying;
  real features[$0];
  $1(x + $2, features);
  for (int f = 0; f < $0; ++f) {
    for (int j = $3; j < $4; ++j) {
      for (int i = 0; i < $5; ++i) y[i] += features[f] * centred[j] * *entry++;
    }
  }
)",
                  part.varying.cols(), inner("a dictionary").of(part.features),
                  part.first_parameter, part.first_factor, part.first_factor + part.factors, size);
    }
    return c_->add("koopman", "The next lifted state, from the present one and the inputs.", body);
  }
  // NOLINTEND(misc-no-recursion)

  CWriter* c_;
  std::string place_;
  Learners learners_;
  const char* origin_;  // the innermost learner or dictionary that is known
};

}  // namespace modcomb::detail
