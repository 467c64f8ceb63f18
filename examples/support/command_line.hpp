#pragma once

// The flags that a program was given.

#include <algorithm>
#include <map>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

namespace example {

using Row = std::vector<std::string>;

class CommandLine {
 public:
  /// `flags` are those that the program takes. One that ends in "=" has a value, and "FILE" stands
  /// for arguments without a flag.
  CommandLine(std::span<char*> arguments, Row flags) {
    flags.insert(flags.end(), {"--data=", "--output="});
    const auto takes = [&](const std::string& flag) {
      return std::find(flags.begin(), flags.end(), flag) != flags.end();
    };
    for (std::size_t i = 1; i < arguments.size(); ++i) {
      const std::string flag = arguments[i];
      if (!flag.starts_with("--") && takes("FILE")) {
        given_["FILE"].push_back(flag);
      } else if (takes(flag + "=")) {
        if (++i == arguments.size()) {
          throw std::invalid_argument(flag + " needs a value");
        }
        given_[flag].emplace_back(arguments[i]);
      } else if (takes(flag) && !flag.ends_with('=')) {
        given_[flag].emplace_back();
      } else {
        throw std::invalid_argument("unknown argument '" + flag + "'; see --help");
      }
    }
  }

  [[nodiscard]] bool has(const std::string& flag) const { return given_.contains(flag); }

  /// All that a flag was given.
  [[nodiscard]] Row values(const std::string& flag) const {
    return has(flag) ? given_.at(flag) : Row{};
  }

  /// The last of those; empty if there is none.
  [[nodiscard]] std::string value(const std::string& flag) const {
    return has(flag) ? given_.at(flag).back() : "";
  }

  /// Replaces what a flag was given.
  void set(const std::string& flag, const std::string& word) { given_[flag] = {word}; }

  void erase(const std::string& flag) { given_.erase(flag); }

 private:
  std::map<std::string, Row> given_;
};

}  // namespace example
