#pragma once

#include <algorithm>
#include <chrono>
#include <concepts>
#include <modcomb/combine/summary.hpp>
#include <modcomb/core/checks.hpp>
#include <ostream>
#include <string>
#include <type_traits>

namespace modcomb {

enum class Verdict { proceed, stop };

/// Called after each iteration; returns nothing, or a `Verdict`. If it has a member
/// `finish(const FitSummary&)`, that is called at the end.
template <class O>
concept Observer = std::is_void_v<std::invoke_result_t<O&, const Iteration&>> ||
    std::same_as<std::invoke_result_t<O&, const Iteration&>, Verdict>;

/// Writes a line for every so many iterations, then the report.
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

/// Redraws one line in place.
class ProgressBar {
 public:
  explicit ProgressBar(std::ostream& out) : out_(&out) {}

  void operator()(const Iteration& iteration) {
    if (const int percent = static_cast<int>(100 * iteration.progress); percent > drawn_percent_) {
      draw(percent, detail::text("iteration ", iteration.number));
    }
  }

  void finish(const FitSummary& summary) {
    draw(
        summary.converged() ? 100 : std::max(drawn_percent_, 0),
        detail::text("iteration ", summary.iterations, ": ", to_string(summary.stop_reason), "\n"));
    drawn_percent_ = -1;
  }

 private:
  void draw(int percent, const std::string& label) {
    constexpr int width = 25;
    std::string bar(width * percent / 100, '#');
    bar.resize(width, ' ');
    *out_ << detail::text("\r[", bar, "] ", percent, "% ", label) << std::flush;
    drawn_percent_ = percent;
  }

  std::ostream* out_;
  int drawn_percent_ = -1;
};

/// Stops at the first iteration that ends more than `limit` after this object was made.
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

template <Observer O>
bool asks_to_stop(O& observer, const Iteration& iteration) {
  if constexpr (std::is_void_v<decltype(observer(iteration))>) {
    observer(iteration);
    return false;
  } else {
    return observer(iteration) == Verdict::stop;
  }
}

template <Observer O>
void finish([[maybe_unused]] O& observer, [[maybe_unused]] const FitSummary& summary) {
  if constexpr (requires { observer.finish(summary); }) {
    observer.finish(summary);
  }
}

}  // namespace detail
}  // namespace modcomb
