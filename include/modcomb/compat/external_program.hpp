#pragma once

// Any program as a learner, on POSIX systems. It is run in two ways:
//
//     COMMAND fit X.npy Y.npy MODEL OUT.npy    writes MODEL, and may write its values on X
//     COMMAND predict X.npy MODEL OUT.npy      reads MODEL, and writes its values on X

#include <filesystem>
#include <fstream>
#include <modcomb/compat/detail/process.hpp>
#include <modcomb/compat/detail/temporary_folder.hpp>
#include <modcomb/detail/checks.hpp>
#include <modcomb/io/tables/npy.hpp>
#include <optional>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// A program that failed, or broke the protocol. The message ends with the program's own.
class ProgramError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

struct ExternalProgramOptions {
  double timeout_seconds = 3600;  ///< for each launch
  /// The promise that the program's fit is unpenalised least squares on fixed features.
  bool is_orthogonal_projection = false;
  /// For a fit that only approaches its optimum, as those of forests and networks do.
  bool is_inexact = false;
};

namespace detail {

/// One launch of the program, and the folder that holds its files.
class ProgramCall {
 public:
  ProgramCall(Names command, const std::string& verb) : command_(std::move(command)) {
    command_.push_back(verb);
    title_ = join(command_, " ");
  }

  template <Real Scalar>
  void pass(const std::string& name, const Matrix<Scalar>& matrix) {
    write_npy(command_.emplace_back(folder_.file(name)), matrix);
  }

  void write_model(const std::vector<unsigned char>& model) const {
    replace_file(model_file_, [&](std::ostream& file) {
      file.write(reinterpret_cast<const char*>(model.data()), std::ssize(model));
    });
  }

  void run(double timeout_seconds) {
    command_.insert(command_.end(), {model_file_, output_file_});
    outcome_ = run_program(command_, timeout_seconds);
    if (!outcome_.failure.empty()) {
      fail(outcome_.failure);
    }
  }

  [[nodiscard]] std::vector<unsigned char> read_model() const {
    if (!std::filesystem::is_regular_file(model_file_)) {
      fail("wrote no MODEL; expected a file, even if it is empty");
    }
    std::vector<unsigned char> model(std::filesystem::file_size(model_file_));
    std::ifstream file(model_file_, std::ios::binary);
    if (!file.read(reinterpret_cast<char*>(model.data()), std::ssize(model))) {
      fail("wrote a MODEL that cannot be read");
    }
    return model;
  }

  [[nodiscard]] bool has_output() const { return std::filesystem::exists(output_file_); }

  template <Real Scalar>
  [[nodiscard]] Matrix<Scalar> read_output(Index rows, Index columns) const {
    if (!has_output()) {
      fail("wrote no OUT.npy; expected its values there");
    }
    Matrix<Scalar> values;
    try {
      values = read_npy<Scalar>(output_file_);
    } catch (const FileError& error) {
      fail(text("wrote a faulty ", error.what()));
    }
    if (values.rows() != rows || values.cols() != columns) {
      fail(text("wrote an OUT.npy that is ", shape(values), "; expected ", rows, " x ", columns));
    }
    return values;
  }

 private:
  [[noreturn]] void fail(const std::string& cause) const {
    throw ProgramError(text("'", title_, "' ", cause, outcome_.last_words));
  }

  Names command_;
  std::string title_;
  TemporaryFolder folder_;
  std::string model_file_ = folder_.file("MODEL");
  std::string output_file_ = folder_.file("OUT.npy");
  ProgramOutcome outcome_;
};

}  // namespace detail

/// The program's model file is kept in memory, so copies are independent, and a fit that fails
/// leaves the old model.
template <Real Number = double>
class ExternalProgram {
 public:
  using Scalar = Number;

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
    detail::ProgramCall call(command_, "predict");
    call.pass("X.npy", x);
    call.write_model(model_);
    call.run(options_.timeout_seconds);
    return call.read_output<Scalar>(x.rows(), outputs_);
  }

  /// One launch for each sweep, if the program's fit writes its values.
  [[nodiscard]] auto bind(const Matrix<Scalar>& x) {
    return [this, &x](const Matrix<Scalar>& y) {
      std::optional<Matrix<Scalar>> values = launch_fit(x, y);
      return values ? std::move(*values) : predict(x);
    };
  }

  [[nodiscard]] bool is_orthogonal_projection() const { return options_.is_orthogonal_projection; }
  [[nodiscard]] bool is_inexact() const { return options_.is_inexact; }

  /// The command is left out: opening a file must never choose what runs.
  template <class Archive>
  void archive(Archive& file) {
    file.kind("ExternalProgram");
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
    detail::ProgramCall call(command_, "fit");
    call.pass("X.npy", x);
    call.pass("Y.npy", y);
    call.run(options_.timeout_seconds);
    std::optional<Matrix<Scalar>> values;
    if (call.has_output()) {
      values = call.read_output<Scalar>(y.rows(), y.cols());
    }
    model_ = call.read_model();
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
