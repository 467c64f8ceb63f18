#pragma once

// Random damage to the inputs of a parser.

#include <cstdlib>
#include <string>

#include "support/testing.hpp"

namespace modcomb::testing {

inline long long fuzz_rounds(long long usual) {
  const char* asked = std::getenv("MODCOMB_FUZZ_ROUNDS");  // NOLINT(concurrency-mt-unsafe)
  return asked != nullptr ? std::stoll(asked) : usual;
}

inline std::string mutated_text(std::string bytes, Random& random) {
  static const Names pieces{",",     ";",    "\t",   " ",     "|",     "\"",   "\n",
                            ":",     "/",    "T",    "\r",    "#",     ".",    "-",
                            "1",     "e",    "'",    "99",    "days",  "m",    "NA",
                            "1,234", "\xE2", "\xFF", "sep=,", "1e999", "1e99", "-999"};
  for (auto edits = 1 + random.bits() % 6; edits > 0; --edits) {
    const std::size_t at = random.bits() % (bytes.size() + 1);
    switch (random.bits() % 6) {
      case 0:
        bytes.erase(at, 1 + random.bits() % 8);
        break;
      case 1:
        bytes.replace(at, 1, 1, static_cast<char>(random.bits()));
        break;
      case 2:
        bytes.insert(random.bits() % (bytes.size() + 1), bytes.substr(at));
        break;
      default:
        bytes.insert(at, pieces[random.bits() % pieces.size()]);
    }
  }
  return bytes;
}

}  // namespace modcomb::testing
