#pragma once

// The lifted state of a `KoopmanModel`, and dictionaries that are evaluated one sample at a time.

#include <algorithm>
#include <iterator>
#include <modcomb/core/sample_function.hpp>
#include <modcomb/learners/dictionaries/polynomials.hpp>
#include <modcomb/learners/dictionaries/scaled.hpp>
#include <modcomb/numerics/linalg/blockwise_qr.hpp>
#include <modcomb/numerics/linalg/pivoted_qr.hpp>
#include <utility>

namespace modcomb::detail {

/// A dictionary with the workspace for one sample.
class BoundDictionary {
 public:
  BoundDictionary() = default;

  /// With `scales`, the dictionary sees the samples span [0, 1].
  BoundDictionary(const Dictionary<>& map, const Eigen::MatrixXd& samples, bool scales)
      : dictionary_(scales ? scaled(map, ranges_of(samples)) : map),
        inputs_(samples.cols()),
        is_scaled_(scales) {
    prepare();
  }

  [[nodiscard]] const Dictionary<>& dictionary() const { return dictionary_; }
  [[nodiscard]] Index inputs() const { return inputs_; }
  [[nodiscard]] Index count() const { return at_point_.outputs(); }

  /// Valid while a copy of `dictionary()` lives.
  [[nodiscard]] const SampleFunction& sample_function() const { return at_point_; }

  /// The features of one sample, which stay valid until the next call.
  const Eigen::VectorXd& at(const Eigen::VectorXd& sample) {
    at_point_.evaluate(sample.data(), features_.data());
    return features_;
  }

  /// The derivatives of weights . features, after `at(sample)`.
  const Eigen::VectorXd& slopes(const Eigen::VectorXd& sample, const double* weights) {
    at_point_.add_gradient(sample.data(), weights, {slopes_.setZero().data()});
    return slopes_;
  }

  /// `source` is what this was made of, and supplies the callables that a file cannot hold.
  template <class Archive>
  void archive(Archive& file, const char* name, const Dictionary<>& source) {
    file(text(name, "_are_scaled"), is_scaled_);
    if constexpr (Archive::is_loading) {
      dictionary_ = is_scaled_ ? Scaled<Dictionary<>>{source, {}, {}} : source;
    }
    file(text(name, "_inputs"), inputs_);
    file.require(inputs_ >= 0 && inputs_ <= max_features,
                 "a number of inputs that a dictionary takes");
    file(name, dictionary_);
    if constexpr (Archive::is_loading) {
      prepare();
    }
  }

 private:
  void prepare() {
    at_point_ = dictionary_.sample_function(inputs_);
    features_.setZero(count());
    slopes_.setZero(inputs_);
  }

  Dictionary<> dictionary_;
  Index inputs_ = 0;
  bool is_scaled_ = false;
  SampleFunction at_point_;
  Eigen::VectorXd features_;
  Eigen::VectorXd slopes_;
};

/// z = [state, 1, the dictionary's other features]. With the state in it, any dictionary can be
/// read back, and the controller's weights stay in the user's units.
class Lifting {
 public:
  Lifting() = default;

  Lifting(BoundDictionary dictionary, const Eigen::MatrixXd& states)
      : dictionary_(std::move(dictionary)), kept_(consecutive(0, dictionary_.count())) {
    const Index affine = states.cols() + 1;
    const Eigen::MatrixXd compressed_rows = compress_rows((*this)(states));
    const ColumnSpace space(compressed_rows.leftCols(affine), epsilon_of<double>);
    std::erase_if(kept_, [&](Index feature) {
      const Eigen::MatrixXd values = compressed_rows.col(affine + feature);
      return (values - space.project(values)).norm() <= 1e-9 * values.norm();
    });
  }

  [[nodiscard]] Index states() const { return dictionary_.inputs(); }
  [[nodiscard]] Index size() const { return states() + 1 + std::ssize(kept_); }

  /// For training, which refuses features that are not finite.
  Eigen::MatrixXd operator()(const Eigen::MatrixXd& samples) const {
    const Eigen::MatrixXd features = dictionary_.dictionary()(samples);
    check_finite("the dictionary's output", features);
    Eigen::MatrixXd z(samples.rows(), size());
    z.leftCols(states()) = samples;
    z.col(states()).setOnes();
    z.rightCols(std::ssize(kept_)) = take_columns("the dictionary's output", features, kept_);
    return z;
  }

  void at(const Eigen::VectorXd& state, Eigen::VectorXd& z) {
    const Eigen::VectorXd& features = dictionary_.at(state);
    z.resize(size());
    z.head(states()) = state;
    z(states()) = 1;
    for (Index next = states() + 1; const Index feature : kept_) {
      z(next++) = features(feature);
    }
  }

  /// The same as `at`. It is valid while this object lives.
  [[nodiscard]] SampleFunction sample_function() const {
    return side_by_side(
        side_by_side(Identity::sample_function(states()), Monomials{0}.sample_function(0)),
        {std::ssize(kept_), KeptOutputs{dictionary_.sample_function(), kept_}});
  }

  /// `at` of each row. It works on a copy, whose workspace it may change.
  [[nodiscard]] Eigen::MatrixXd at_rows(const Eigen::MatrixXd& samples) const {
    Lifting workspace = *this;
    Eigen::MatrixXd all(samples.rows(), size());
    Eigen::VectorXd z;
    for (Index row = 0; row < samples.rows(); ++row) {
      workspace.at(samples.row(row), z);
      set_row(all, row, z.data());
    }
    return all;
  }

  template <class Archive>
  void archive(Archive& file, const Dictionary<>& source) {
    dictionary_.archive(file, "state_features", source);
    file("kept", kept_);
    file.require(states() >= 1, "at least one state");
    check_within("the dictionary's output", kept_, dictionary_.count());
  }

 private:
  BoundDictionary dictionary_;
  Columns kept_;
};

}  // namespace modcomb::detail
