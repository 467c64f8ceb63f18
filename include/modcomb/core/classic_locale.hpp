#pragma once

// Shields the functions of the C library from the locale that the host program has set.

#include <clocale>

#ifdef _WIN32
#include <string>
#elif defined(__APPLE__)
#include <xlocale.h>
#endif

namespace modcomb::detail {

/// Gives the calling thread the "C" locale for as long as it lives. Other threads keep theirs.
class ClassicLocale {
 public:
  ClassicLocale(const ClassicLocale&) = delete;
  ClassicLocale& operator=(const ClassicLocale&) = delete;

#ifdef _WIN32
  ClassicLocale() { std::setlocale(LC_NUMERIC, "C"); }
  ~ClassicLocale() {
    std::setlocale(LC_NUMERIC, previous_.c_str());
    ::_configthreadlocale(previous_mode_);
  }

 private:
  int previous_mode_ = ::_configthreadlocale(_ENABLE_PER_THREAD_LOCALE);
  std::string previous_ = std::setlocale(LC_NUMERIC, nullptr);
#else
  ClassicLocale() = default;
  ~ClassicLocale() { ::uselocale(previous_); }

 private:
  static locale_t classic() {
    static auto* const locale = ::newlocale(LC_ALL_MASK, "C", nullptr);
    return locale;
  }

  locale_t previous_ = ::uselocale(classic());
#endif
};

}  // namespace modcomb::detail
