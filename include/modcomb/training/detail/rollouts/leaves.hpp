#pragma once

// A learner taken apart: the sum of its leaves, each of which reads some columns and gives some
// outputs. Combiners and adapters, however nested, add nothing else to a prediction.

#include <concepts>
#include <functional>
#include <memory>
#include <modcomb/combine/fitters.hpp>
#include <modcomb/combine/learner_at_sample.hpp>
#include <modcomb/learners/subsets.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail::rollouts {

using Predict = std::function<Eigen::MatrixXd(const Eigen::MatrixXd&)>;

/// A learner as it was at some time. What the learner does not allow is empty.
struct Snapshot {
  Predict predict;
  Restore restore;
};

/// Its functions refer to the learner, and take only the leaf's own columns.
struct Leaf {
  std::string name;  ///< G, H, GH and so on
  Columns inputs;
  Columns outputs;
  double epsilon = 0;
  Predict predict = {};
  std::function<void(const Eigen::MatrixXd&, const Eigen::MatrixXd&)> fit = {};
  std::function<Snapshot()> snapshot = {};
  std::function<SampleFunction()> function = {};  ///< only if it is opened
  Index first_parameter = 0;                      ///< among the model's
};

inline Columns chosen_from(const Columns& columns, Columns positions) {
  for (Index& position : positions) {
    position = columns.at(position);
  }
  return positions;
}

template <class L>
Eigen::MatrixXd predict_in_double(const L& learner, const Eigen::MatrixXd& x) {
  return evaluate<double>(learner.predict(in_precision<ScalarOf<L>>(x)));
}

template <class L>
Snapshot snapshot_of(L& learner) {
  Snapshot snapshot;
  if constexpr (offers::Checkpoint<L>) {
    snapshot.restore = learner.make_checkpoint();
  }
  if constexpr (std::copy_constructible<L> && !borrows<L>) {
    const auto copy = std::make_shared<const L>(learner);
    snapshot.predict = [copy](const Eigen::MatrixXd& x) { return predict_in_double(*copy, x); };
    if constexpr (std::copyable<L> && !offers::Checkpoint<L>) {
      snapshot.restore = [copy, &learner] { learner = *copy; };
    }
  }
  return snapshot;
}

class LeafCollector {
 public:
  /// `opens` is whether a `Refinable` learner is used as such.
  explicit LeafCollector(bool opens) : opens_(opens) {}

  /// `place` has the name and the columns. `fits_change` is as for `fit_steps`.
  template <class L>
  void add(L& learner, const Leaf& place, [[maybe_unused]] bool fits_change) {
    if constexpr (IsCombiner<L>) {
      add(learner.g(), {place.name + "G", place.inputs, place.outputs}, false);
      add(learner.h(), {place.name + "H", place.inputs, place.outputs}, false);
    } else {
      add_leaf(learner, place, fits_change);
    }
  }

  template <class L>
  void add(OnColumns<L>& adapter, Leaf place, bool fits_change) {
    place.inputs = chosen_from(place.inputs, adapter.columns());
    add(adapter.learner(), place, fits_change);
  }

  template <class L>
  void add(OnOutputs<L>& adapter, Leaf place, bool fits_change) {
    place.outputs = chosen_from(place.outputs, adapter.columns());
    add(adapter.learner(), place, fits_change);
  }

  std::vector<Leaf> leaves;

 private:
  template <class L>
  void add_leaf(L& learner, Leaf leaf, bool fits_change) {
    using Scalar = ScalarOf<L>;
    leaf.epsilon = epsilon_of<Scalar>;
    leaf.predict = [&learner](const Eigen::MatrixXd& x) { return predict_in_double(learner, x); };
    leaf.fit = [&learner, fits_change](const Eigen::MatrixXd& x, const Eigen::MatrixXd& y) {
      if constexpr (offers::FitChange<L>) {
        if (fits_change) {
          learner.fit_change(in_precision<Scalar>(x), in_precision<Scalar>(y));
          return;
        }
      }
      static_cast<void>(fits_change);
      static_cast<void>(learner.fit(in_precision<Scalar>(x), in_precision<Scalar>(y)));
    };
    leaf.snapshot = [&learner] { return snapshot_of(learner); };
    if constexpr (Refinable<L>) {
      if (opens_) {
        leaf.function = [&learner, inputs = std::ssize(leaf.inputs),
                         outputs = std::ssize(leaf.outputs)] {
          return sample_function_of(learner, inputs, outputs);
        };
        leaf.first_parameter = parameters_;
        parameters_ += parameters_of(learner).size();
      }
    }
    leaves.push_back(std::move(leaf));
  }

  bool opens_;
  Index parameters_ = 0;
};

}  // namespace modcomb::detail::rollouts
