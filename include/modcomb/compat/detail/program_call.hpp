#pragma once

// One launch of an external program: its files, its run, and the checks on what it wrote.

#include <concepts>
#include <filesystem>
#include <fstream>
#include <modcomb/compat/detail/deferred_signals.hpp>
#include <modcomb/compat/detail/process.hpp>
#include <modcomb/compat/detail/temporary_folder.hpp>
#include <modcomb/compat/errors.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/data/tables/npy.hpp>
#include <string>
#include <utility>
#include <vector>

namespace modcomb::detail {

/// One launch of the program, and the folder that holds its files.
class ProgramCall {
 public:
  ProgramCall(Names command, const std::string& verb) : command_(std::move(command)) {
    command_.push_back(verb);
    title_ = join(command_, " ");
  }

  /// Writes the matrix to a file, and adds that to the arguments.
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
  DeferredSignals signals_;  ///< declared before the folder, so that it outlasts it
  TemporaryFolder folder_;
  std::string model_file_ = folder_.file("MODEL");
  std::string output_file_ = folder_.file("OUT.npy");
  ProgramOutcome outcome_;
};

/// Returns `use(call)` for a new call. Errors are caught and thrown again, because one that nobody
/// catches ends the program without running destructors, which would leave the folder behind.
template <std::invocable<ProgramCall&> Use>
auto with_program_call(const Names& command, const std::string& verb, Use use) {
  try {
    ProgramCall call(command, verb);
    return use(call);
  } catch (const FileError& error) {
    throw ProgramError(text("the program's input ", error.what(), "; expected room under TMPDIR"));
  } catch (...) {
    throw;
  }
}

}  // namespace modcomb::detail
