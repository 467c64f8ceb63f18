#pragma once

// The step of a `KoopmanModel` as a function of one sample s = [z, c - neutral, e]:
//
//     next z = constant s + sum over i of feature_i(p) M_i v
//
// The parameters p are the last entries of [z, c, e], and the factor v is some entries of s.

#include <algorithm>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/learners/dictionaries/dictionary.hpp>
#include <modcomb/numerics/linalg/kernels.hpp>

namespace modcomb::detail {

struct OperatorAtSample {
  void evaluate(const double* x, double* y) {
    const Index size = constant.rows();
    std::copy_n(x, centred.size(), centred.begin());
    add_scaled(-1, neutral.data(), centred.data() + size, neutral.size());
    std::fill_n(y, size, 0);
    for (Index j = 0; j < constant.cols(); ++j) {
      add_scaled(centred[j], column_data(constant, j), y, size);
    }
    if (varying.cols() > 0) {
      features.evaluate(x + first_parameter, values.data());
    }
    for (Index i = 0; i < varying.cols(); ++i) {
      for (Index j = 0; j < factors; ++j) {
        add_scaled(values[i] * centred[first_factor + j], &varying(j * size, i), y, size);
      }
    }
  }

  void add_gradient(const double* x, const double* weights, SampleGradient gradient) {
    const Index size = constant.rows();
    double* by_parameters = gradient.by_parameters;
    // The columns come in the order of the parameters. Each is multiplied by one number.
    const auto through_column = [&](const double* column, double factor) {
      if (by_parameters != nullptr) {
        add_scaled(factor, weights, by_parameters, size);
        by_parameters += size;
      }
      return dot(weights, column, size);
    };
    for (Index j = 0; j < constant.cols(); ++j) {
      gradient.by_inputs[j] += through_column(column_data(constant, j), centred[j]);
    }
    for (Index i = 0; i < varying.cols(); ++i) {
      by_values[i] = 0;
      for (Index j = 0; j < factors; ++j) {
        const double factor = centred[first_factor + j];
        const double slope = through_column(&varying(j * size, i), values[i] * factor);
        gradient.by_inputs[first_factor + j] += slope * values[i];
        by_values[i] += slope * factor;
      }
    }
    if (varying.cols() > 0) {
      features.add_gradient(x + first_parameter, by_values.data(),
                            {gradient.by_inputs + first_parameter});
    }
  }

  std::string write_c(CWriter& c) const {
    const Index size = constant.rows();
    std::string body = c.table("constant", constant) + c.table("neutral", neutral);
    body += fill_in(R"(  real centred[$0];
  copy($0, x, centred);
  for (int i = 0; i < $1; ++i) centred[$2 + i] -= neutral[i];
  multiply($2, $0, constant, centred, y);
)",
                    constant.cols(), neutral.size(), size);
    if (varying.cols() > 0) {
      body += c.table("varying", varying.transpose());
      body += fill_in(R"(  const real *entry = varying;
  real features[$0];
  $1(x + $2, features);
  for (int f = 0; f < $0; ++f) {
    for (int j = $3; j < $4; ++j) {
      for (int i = 0; i < $5; ++i) y[i] += features[f] * centred[j] * *entry++;
    }
  }
)",
                      varying.cols(), c.write(features, "a dictionary"), first_parameter,
                      first_factor, first_factor + factors, size);
    }
    return c.add("koopman", "The next lifted state, from the present one and the inputs.", body);
  }

  Eigen::MatrixXd constant;
  Eigen::MatrixXd varying;  ///< column i is M_i, stored by columns
  Eigen::VectorXd neutral;
  SampleFunction features;
  Dictionary<> dictionary;  ///< keeps `features` valid
  Index first_parameter;
  Index first_factor;
  Index factors;
  Buffer centred = Buffer(constant.cols());
  Buffer values = Buffer(varying.cols());
  Buffer by_values = values;
};

}  // namespace modcomb::detail
