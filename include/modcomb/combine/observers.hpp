#pragma once

// Observers watch a fit and may stop it: their concept, a log, a progress bar and a time limit.

#include <algorithm>
#include <chrono>
#include <concepts>
#include <iostream>
#include <modcomb/combine/options.hpp>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/training_options.hpp>
#include <ostream>
#include <string>
#include <type_traits>
#include <utility>

#if __has_include(<unistd.h>)
#include <unistd.h>
#endif

namespace modcomb {

/// An observer's answer to whether the fit should go on.
enum class Verdict { proceed, stop };

/// Called after each iteration; returns nothing, or a `Verdict`. If it has a member
/// `finish(const FitSummary&)`, that is called at the end.
template <class O>
concept Observer = std::is_void_v<std::invoke_result_t<O&, const Iteration&>> ||
    std::same_as<std::invoke_result_t<O&, const Iteration&>, Verdict>;

/// What `fit` takes after the samples.
template <class M>
concept Monitor = Observer<M> || std::same_as<std::remove_cvref_t<M>, Validation>;

/// Writes a line for every so many iterations, then the report. The stream must outlive it. Throws
/// `InvalidArgument` if `every` is below 1.
class Logger {
 public:
  explicit Logger(std::ostream& out, int every = 1) : out_(&out), every_(every) {
    detail::check_at_least("every", every, 1);
  }

  void operator()(const Iteration& iteration) const {
    if (iteration.number % every_ == 0) {
      *out_ << detail::text("iteration ", iteration.number, ": residual ", iteration.residual,
                            ", step ", detail::number(iteration.step, 3), ", from optimum ",
                            detail::number(iteration.error_estimate, 2), "\n");
    }
  }

  void finish(const FitSummary& summary) const { *out_ << summary.report(); }

 private:
  std::ostream* out_;
  int every_;
};

/// Redraws one line in place, as an observer or as `TrainingOptions::on_epoch`.
class ProgressBar {
 public:
  /// On the standard error stream if that is a terminal, and otherwise silent.
  ProgressBar() {
#if __has_include(<unistd.h>)
    out_ = isatty(STDERR_FILENO) == 1 ? &std::cerr : nullptr;
#endif
  }

  /// On `out`, which must outlive it.
  explicit ProgressBar(std::ostream& out) : out_(&out) {}

  void operator()(const Iteration& iteration) {
    if (const int percent = static_cast<int>(100 * iteration.progress); percent > drawn_percent_) {
      draw(percent, detail::text("iteration ", iteration.number));
    }
  }

  void operator()(const Epoch& epoch) {
    if (epoch.number <= epoch.planned) {
      draw(static_cast<int>(100.0 * epoch.number / epoch.planned),
           detail::text("epoch ", epoch.number, ", loss ", detail::number(epoch.loss, 3)));
    }
    if (epoch.is_last) {
      end_line();
    }
  }

  void finish(const FitSummary& summary) {
    draw(summary.converged() ? 100 : std::max(drawn_percent_, 0),
         detail::text("iteration ", summary.iterations, ": ", to_string(summary.stop_reason)));
    end_line();
  }

  /// For other work: shows that `percent` of it is done.
  void draw(int percent, const std::string& label) {
    constexpr int width = 25;
    std::string bar(width * percent / 100, '#');
    bar.resize(width, ' ');
    std::string line = detail::text("\r[", bar, "] ", percent, "% ", label);
    line.resize(drawn_length_ = std::max(line.size(), drawn_length_), ' ');
    if (out_ != nullptr) {
      *out_ << line << std::flush;
    }
    drawn_percent_ = percent;
  }

  /// Leaves the line as it stands, so that other text can follow.
  void end_line() {
    if (out_ != nullptr && drawn_length_ > 0) {
      *out_ << '\n';
    }
    drawn_percent_ = -1;
    drawn_length_ = 0;
  }

 private:
  std::ostream* out_ = nullptr;
  int drawn_percent_ = -1;
  std::size_t drawn_length_ = 0;
};

/// Stops at the first iteration that ends more than `limit` after this object was made. Throws
/// `InvalidArgument` if `limit` is negative or not finite.
class TimeLimit {
 public:
  explicit TimeLimit(std::chrono::duration<double> limit) : limit_(limit) {
    detail::check_not_negative("limit", limit.count());
  }

  Verdict operator()(const Iteration& /*unused*/) const {
    return std::chrono::steady_clock::now() - start_ >= limit_ ? Verdict::stop : Verdict::proceed;
  }

 private:
  std::chrono::duration<double> limit_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

namespace detail {

template <Monitor O>
bool asks_to_stop([[maybe_unused]] O& observer, [[maybe_unused]] const Iteration& iteration) {
  if constexpr (!Observer<O>) {
    return false;
  } else if constexpr (std::is_void_v<decltype(observer(iteration))>) {
    observer(iteration);
    return false;
  } else {
    return observer(iteration) == Verdict::stop;
  }
}

template <Monitor O>
void finish([[maybe_unused]] O& observer, [[maybe_unused]] const FitSummary& summary) {
  if constexpr (requires { observer.finish(summary); }) {
    observer.finish(summary);
  }
}

template <Monitor M>
void find_validation([[maybe_unused]] const M& monitor, [[maybe_unused]] const Validation*& found) {
  if constexpr (std::same_as<M, Validation>) {
    if (std::exchange(found, &monitor) != nullptr) {
      refuse("fit was given two validations; expected at most one");
    }
  }
}

}  // namespace detail
}  // namespace modcomb
