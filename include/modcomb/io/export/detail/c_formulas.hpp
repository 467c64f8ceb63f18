#pragma once

// The C of the functions of one sample that hold no others. Each `write_c` returns the name of a
// `void name(const real *x, real *y)` that does what its argument's `evaluate` does.

#include <modcomb/io/export/detail/c_writer.hpp>
#include <modcomb/learners/dictionaries/fourier.hpp>
#include <modcomb/learners/dictionaries/polynomials.hpp>
#include <modcomb/learners/dictionaries/radial_basis.hpp>
#include <modcomb/learners/neural/network_at_point.hpp>
#include <modcomb/learners/shallow_weights.hpp>
#include <modcomb/numerics/forest.hpp>
#include <string>

namespace modcomb::detail {

inline std::string write_c(CWriter& c, const SameEntries& part) {
  return c.add("same", "The arguments themselves.", fill_in("  copy($0, x, y);\n", part.count));
}

inline std::string write_c(CWriter& c, const LegendreFactors& part) {
  return c.add("legendre", "The Legendre polynomials of each argument, by Bonnet's recurrence.",
               c.tables(part.intervals) + fill_in(R"(  for (int i = 0; i < $0; ++i) {
    const real t = (x[i] - (lower[i] + upper[i]) / 2) * (2 / (upper[i] - lower[i]));
    real before = 0, value = 1;
    for (real n = 1; n <= $1; ++n) {
      const real next = ((2 * n - 1) * t * value - (n - 1) * before) / n;
      *y++ = before = value;
      value = next;
    }
  }
)",
                                                  part.intervals.size(), part.max_degree + 1));
}

inline std::string write_c(CWriter& c, const WavesAtPoint& part) {
  return c.add(
      "waves", "Cosines, whose frequencies and phases are in turns.",
      c.table("frequencies", transpose_of(part.frequencies)) + c.table("phases", part.phases) +
          fill_in(R"(  multiply($0, $1, frequencies, x, y);
  for (int i = 0; i < $0; ++i) {
    const real turns = phases[i] + y[i];
    y[i] = $2 * cos@(6.283185307179586@ * (turns - rint@(turns)));
  }
)",
                  part.phases.size(), part.frequencies.rows(), c.constant(part.amplitude)));
}

inline std::string write_c(CWriter& c, const RadialAtPoint& part) {
  return c.add(
      "radial", "Radial basis functions.",
      c.table("centres", part.centres) +
          fill_in(R"(  const real *centre = centres;
  for (int i = 0; i < $0; ++i) {
    real square = 0;
    for (int j = 0; j < $1; ++j, ++centre) square += (x[j] - *centre) * (x[j] - *centre);
    square *= $2;
    y[i] = $3;
  }
)",
                  part.centres.rows(), part.centres.cols(), c.constant(part.scale),
                  part.kernel == Kernel::gaussian ? "exp@(-square / 2)"
                                                  : "square == 0 ? 0 : square * log@(square) / 2"));
}

inline std::string write_c(CWriter& c, const ShallowAtSample& part) {
  const ShallowWeights weights = part.weights();
  const Index first_unit = 1 + weights.inputs();
  std::string tables = c.table("readout", transpose_of(weights.readout));
  std::string units;
  if (weights.units() > 0) {
    constexpr std::array formulas{"z / sqrt@(1 + z * z)", "(z + sqrt@(1 + z * z)) / 2",
                                  "z * z * z / 6"};
    tables += c.table("hidden", weights.hidden) + c.table("lower", weights.lower) +
              c.table("upper", weights.upper);
    units = fill_in(R"(  multiply($0, $1, hidden, terms, terms + $2);
  for (int i = 0; i < $0; ++i) {
    const real z = clamp(terms[$2 + i], lower[i], upper[i]);
    terms[$2 + i] = $3;
  }
)",
                    weights.units(), weights.hidden.cols(), first_unit,
                    formulas.at(static_cast<std::size_t>(weights.shape)));
  }
  return c.add(
      units.empty() ? "linear" : "shallow_network",
      units.empty() ? "A linear map of [1, x]." : "A linear map of [1, x, hidden units].",
      tables + fill_in(R"(  real terms[$0];
  terms[0] = 1;
  copy($1, x, terms + 1);
$2  multiply($3, $0, readout, terms, y);
)",
                       weights.readout.rows(), weights.inputs(), units, weights.outputs()));
}

inline std::string write_c(CWriter& c, const Network<>& network) {
  const char* const activation = network.architecture().activation == Activation::tanh
                                     ? "tanh@(sum)"
                                     : "(sum + fabs@(sum)) / 2";
  std::string tables;
  std::string layers;
  for (Index i = 0; i < network.layers(); ++i) {
    const Index units = network.layer(i).rows();
    const Eigen::MatrixXd layer =
        matrix_of(network.layer(i).data(), units, network.layer(i).cols());
    const Index inputs = layer.cols() - 1;
    const bool is_last = i + 1 == network.layers();
    const std::string from = i == 0 ? "x" : text("layer", i - 1);
    const std::string to = is_last ? "y" : text("layer", i);
    tables += c.table(text("weights", i), columns_of(layer, 0, inputs)) +
              c.table(text("bias", i), columns_of(layer, inputs, 1));
    layers += is_last ? "" : fill_in("  real $0[$1];\n", to, units);
    layers += fill_in(R"(  multiply($0, $1, weights$2, $3, $4);
  for (int i = 0; i < $0; ++i) {
    const real sum = $4[i] + bias$2[i];
    $4[i] = $5$6;
  }
)",
                      units, inputs, i, from, to, is_last ? "sum" : activation,
                      network.skips(i) ? text(" + ", from, "[i]") : "");
  }
  return c.add("network", "A fully connected network.", tables + layers);
}

inline std::string write_c(CWriter& c, const ForestsAtSample& part) {
  const Forests all = part.forests();
  std::string calls;
  for (Index output = 0; const Forest& forest : all.outputs) {
    const std::string name =
        c.add("trees", "A sum of decision trees. A node whose left child is negative is a leaf.",
              CWriter::table("roots", forest.roots) + CWriter::table("left", forest.left) +
                  CWriter::table("right", forest.right) + CWriter::table("input", forest.input) +
                  CWriter::table("value", forest.value) +
                  fill_in(R"(  float sum = 0;
  for (int tree = 0; tree < $0; ++tree) {
    int node = roots[tree];
    while (left[node] >= 0) node = x[input[node]] < value[node] ? left[node] : right[node];
    sum += value[node];
  }
  *y = $1 + $2 * (real)sum;
)",
                          forest.roots.size(), c.constant(forest.mean), c.constant(forest.unit)),
              "const float *x, real *y");
    calls += fill_in("  $0(scaled, y + $1);\n", name, output++);
  }
  return c.add("forests", "Trees for each result. They read standardised arguments, in float.",
               c.table("means", all.means) + c.table("units", all.units) +
                   fill_in(R"(  float scaled[$0];
  for (int i = 0; i < $0; ++i) scaled[i] = (float)((x[i] - means[i]) / units[i]);
$1)",
                           all.means.size(), calls));
}

}  // namespace modcomb::detail
