#pragma once

// Any program as a learner, on POSIX systems. It is run in two ways:
//
//     COMMAND fit X.npy Y.npy MODEL OUT.npy    writes MODEL, and may write its values on X
//     COMMAND predict X.npy MODEL OUT.npy      reads MODEL, and writes its values on X

#include <modcomb/compat/detail/program_call.hpp>
#include <modcomb/compat/errors.hpp>
#include <modcomb/core/capabilities.hpp>
#include <modcomb/core/checks.hpp>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// How long an `ExternalProgram` may run, and what a combiner may assume of its fit.
struct ExternalProgramOptions {
  double timeout_seconds = 3600;  ///< for each launch; finite and above 0
  /// The promise that the program's fit is unpenalised least squares on fixed features.
  bool is_orthogonal_projection = false;
  /// For a fit that only approaches its optimum, as those of forests and networks do.
  bool is_inexact = false;
};

/// A learner that launches a program for each `fit` and `predict`, and passes it .npy files. The
/// program's model file is kept in memory, so copies are independent, and a fit that fails leaves
/// the old model.
///
/// An empty command, faulty samples and `predict` before `fit` throw `InvalidArgument`. A launch
/// that cannot start, fails, times out or writes the wrong files throws `ProgramError`.
///
/// On SIGINT, SIGTERM, SIGHUP or SIGQUIT, the program is killed and its files are removed. Then the
/// signal has its usual effect. If your own handler takes it, the launch throws `ProgramError`.
template <Real Number = double>
class ExternalProgram {
 public:
  using Scalar = Number;

  static constexpr const char* kind = "ExternalProgram";

  /// `command` is the program, looked up in PATH, and its first arguments. No shell reads them.
  explicit ExternalProgram(Names command, const ExternalProgramOptions& options = {})
      : command_(std::move(command)), options_(options) {
    if (command_.empty() || command_[0].empty()) {
      detail::refuse("command is empty; expected a program and its arguments");
    }
    if (detail::join(command_, "").find('\0') != std::string::npos) {
      detail::refuse("command holds a null character; expected text");
    }
    detail::check_positive("options.timeout_seconds", options.timeout_seconds);
  }

  void fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) { launch_fit(x, y); }

  [[nodiscard]] Matrix<Scalar> predict(const Matrix<Scalar>& x) const {
    detail::check_fitted(outputs_ > 0, "predict");
    detail::check_inputs(x, inputs_);
    if (x.rows() == 0) {
      return Matrix<Scalar>(0, outputs_);
    }
    return detail::with_program_call(command_, "predict", [&](detail::ProgramCall& call) {
      call.pass("X.npy", x);
      call.write_model(model_);
      call.run(options_.timeout_seconds);
      return call.read_output<Scalar>(x.rows(), outputs_);
    });
  }

  /// Fits and predicts on the same `x`. That takes one launch if the program's fit writes OUT.npy.
  [[nodiscard]] auto bind(const Matrix<Scalar>& x) {
    return [this, &x](const Matrix<Scalar>& y) {
      std::optional<Matrix<Scalar>> values = launch_fit(x, y);
      return values ? std::move(*values) : predict(x);
    };
  }

  [[nodiscard]] bool is_orthogonal_projection() const { return options_.is_orthogonal_projection; }
  [[nodiscard]] bool is_inexact() const { return options_.is_inexact; }

  [[nodiscard]] FitState fit_state() const {
    return outputs_ > 0 ? FitState{true, inputs_, outputs_} : FitState{false};
  }

  /// The command is left out: opening a file must never choose what runs.
  template <class Archive>
  void archive(Archive& file) {
    file.kind(kind);
    file("inputs", inputs_);
    file("outputs", outputs_);
    file("model", model_);
    if constexpr (Archive::is_loading) {
      file.require(inputs_ >= 0 && outputs_ >= 0, "inputs and outputs of at least 0");
    }
  }

 private:
  std::optional<Matrix<Scalar>> launch_fit(const Matrix<Scalar>& x, const Matrix<Scalar>& y) {
    detail::check_samples(x, y);
    std::optional<Matrix<Scalar>> values;
    model_ = detail::with_program_call(command_, "fit", [&](detail::ProgramCall& call) {
      call.pass("X.npy", x);
      call.pass("Y.npy", y);
      call.run(options_.timeout_seconds);
      if (call.has_output()) {
        values = call.read_output<Scalar>(y.rows(), y.cols());
      }
      return call.read_model();
    });
    inputs_ = x.cols();
    outputs_ = y.cols();
    return values;
  }

  Names command_;
  ExternalProgramOptions options_;
  std::vector<unsigned char> model_;
  Index inputs_ = 0;
  Index outputs_ = 0;
};

}  // namespace modcomb
