#pragma once

// Users' names in generated code: as text that cannot end a comment, and as identifiers.

#include <algorithm>
#include <modcomb/core/c_writer.hpp>
#include <modcomb/core/checks.hpp>
#include <modcomb/core/utf8.hpp>
#include <set>
#include <string>
#include <string_view>
#include <utility>

namespace modcomb::detail {

/// For use between "/* " and " */". A space parts any pair that could open or close a comment, or
/// start a trigraph.
inline std::string comment_text(std::string_view name) {
  std::string out;
  for (const char letter : printable(name)) {
    const std::string pair{out.empty() ? ' ' : out.back(), letter};
    out += pair == "*/" || pair == "/*" || pair == "??" ? " " : "";
    out += letter;
  }
  return out;
}

constexpr bool is_c_letter(char letter) {
  return (letter >= 'a' && letter <= 'z') || (letter >= 'A' && letter <= 'Z');
}

constexpr bool continues_identifier(char letter) {
  return is_c_letter(letter) || (letter >= '0' && letter <= '9') || letter == '_';
}

/// Each name that an earlier one has taken gets _2, _3 and so on.
inline Names made_distinct(Names names) {
  const std::set<std::string> wanted(names.begin(), names.end());
  std::set<std::string> taken;
  for (std::string& name : names) {
    const std::string stem = name;
    for (int count = 2; taken.contains(name) || (name != stem && wanted.contains(name)); ++count) {
      name = text(stem, "_", count);
    }
    taken.insert(name);
  }
  return names;
}

/// Distinct ends for identifiers. They are short, since C tells apart only 63 characters.
inline Names identifier_ends(Names names) {
  for (std::string& name : names) {
    std::string end;
    for (const char letter : name) {
      if (continues_identifier(letter) && letter != '_') {
        end += letter;
      } else if (!end.empty() && end.back() != '_') {
        end += '_';
      }
    }
    end.resize(std::min<std::size_t>(end.size(), 28));
    name = end.empty() ? "unnamed" : end.substr(0, end.find_last_not_of('_') + 1);
  }
  return made_distinct(std::move(names));
}

inline void check_prefix(const std::string& prefix) {
  if (prefix.empty() || prefix.size() > 20 || !is_c_letter(prefix[0]) ||
      !std::all_of(prefix.begin(), prefix.end(), continues_identifier)) {
    refuse(OptionName{"options.prefix"}, "the prefix is \"", printable(prefix),
           "\"; expected a letter, and then at most 19 letters, digits or underscores");
  }
  // Of the names in C's library, only this one ends as one of the generated names does.
  if (prefix == "va") {
    refuse(OptionName{"options.prefix"},
           "the prefix is \"va\"; expected another, since C reserves the name va_start");
  }
}

inline std::string upper_case(std::string name) {
  for (char& letter : name) {
    letter = letter >= 'a' && letter <= 'z' ? static_cast<char>(letter - 'a' + 'A') : letter;
  }
  return name;
}

}  // namespace modcomb::detail
