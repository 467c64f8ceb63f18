#pragma once

// Says in words what the data leave open about the parameters.

#include <algorithm>
#include <array>
#include <cmath>
#include <modcomb/training/estimation/uncertainty.hpp>
#include <optional>
#include <set>
#include <string>
#include <vector>

namespace modcomb::detail::estimation {

/// Such as "k", or "k of recording "2"".
inline std::string name_of(const FittedParameter& one) {
  return one.recording.empty() ? one.name
                               : text(one.name, " of recording \"", printable(one.recording), "\"");
}

/// "a", "a and b", or "a, b and c".
inline std::string in_words(Names names) {
  const std::string last = names.back();
  names.pop_back();
  return names.empty() ? last : join(names, ", ") + " and " + last;
}

/// A product of powers of some parameters, or a sum of their multiples.
struct Combination {
  [[nodiscard]] std::string in_symbols() const {
    std::string out;
    for (std::size_t i = 0; i < members.size(); ++i) {
      const std::array signs = is_product ? std::array{" * ", " / "} : std::array{" + ", " - "};
      const std::string name = name_of(*members[i]);
      const std::string doubled = is_product ? name + "^2" : "2 " + name;
      out += i > 0 ? signs.at(weights[i] > 0 ? 0 : 1) : "";
      out += std::abs(weights[i]) == 2 ? doubled : name;
    }
    return out;
  }

  [[nodiscard]] std::string in_prose() const {
    Names names;
    double value = is_product ? 1 : 0;
    for (std::size_t i = 0; i < members.size(); ++i) {
      names.push_back(name_of(*members[i]));
      value = is_product ? value * std::pow(members[i]->value, weights[i])
                         : value + weights[i] * members[i]->value;
    }
    std::string kind = "combination";
    if (std::ranges::count(weights, 1) == std::ssize(weights)) {
      kind = is_product ? "product" : "sum";
    } else if (weights == std::vector{1, -1}) {
      kind = is_product ? "ratio" : "difference";
    }
    return text("The data determine only the ", kind, " of ", in_words(names), ": ", in_symbols(),
                " = ", number(value, 4));
  }

  /// Whether it is known ten times better than any of its members, and a product to within a half.
  [[nodiscard]] bool is_determined() const {
    Eigen::VectorXd sum = Eigen::VectorXd::Zero(members[0]->root.size());
    double least = infinity;
    double size = 0;
    for (std::size_t i = 0; i < members.size(); ++i) {
      const double slope = is_product ? weights[i] / members[i]->value : weights[i];
      sum += slope * members[i]->root;
      least = std::min(least, std::abs(slope) * members[i]->root.norm());
      size += is_product ? 0 : std::abs(members[i]->value);
    }
    return sum.norm() < std::min(least / 10, is_product ? 0.5 : size / 2);
  }

  std::vector<const ParameterFindings*> members;
  std::vector<int> weights = {};
  bool is_product = true;
};

/// The simplest combination of these parameters that is determined. Its weights are 1, -1, 2 or -2.
inline std::optional<Combination> determined_combination(Combination candidate) {
  const Index count = std::ssize(candidate.members);
  for (const int choices : {2, 4}) {
    for (const bool is_product : {true, false}) {
      for (Index code = 0; code < std::lround(std::pow(choices, count)); ++code) {
        candidate.is_product = is_product;
        candidate.weights.clear();
        for (Index i = 0, rest = code; i < count; ++i, rest /= choices) {
          candidate.weights.push_back(std::array{1, -1, 2, -2}.at(rest % choices));
        }
        if (candidate.weights[0] > 0 && candidate.is_determined()) {
          return candidate;
        }
      }
    }
  }
  return {};
}

/// Tries the pairs of `open` parameters, and then the triples of those that no pair explains. It
/// takes the explained ones out.
inline Names explain_combinations(std::vector<const ParameterFindings*>& open) {
  Names sentences;
  std::set<const ParameterFindings*> explained;
  const auto try_members = [&](const std::vector<const ParameterFindings*>& members) {
    const auto known =
        std::ranges::count_if(members, [&](const auto* one) { return explained.contains(one); });
    const bool has_roots =
        std::ranges::all_of(members, [](const auto* one) { return one->root.size() > 0; });
    if (const auto found =
            known < 2 && has_roots ? determined_combination({members}) : std::nullopt) {
      sentences.push_back(found->in_prose());
      explained.insert(members.begin(), members.end());
    }
  };
  const Index count = std::min<Index>(std::ssize(open), 20);
  for (const bool are_triples : {false, true}) {
    for (Index i = 0; i < count; ++i) {
      for (Index j = i + 1; j < count; ++j) {
        if (!are_triples) {
          try_members({open[i], open[j]});
        }
        for (Index k = j + 1; are_triples && k < count; ++k) {
          try_members({open[i], open[j], open[k]});
        }
      }
    }
  }
  std::erase_if(open, [&](const ParameterFindings* one) { return explained.contains(one); });
  return sentences;
}

/// Names the sets of `open` parameters that make up for each other in some other way, and takes
/// them out. Their errors are infinite, and move together.
inline Names explain_sets(std::vector<const ParameterFindings*>& open) {
  Names sentences;
  for (std::size_t first = 0; first < open.size();) {
    const ParameterFindings* const one = open[first];
    const auto is_tied = [one](const ParameterFindings* other) {
      return one->standard_error == infinity && other->standard_error == infinity &&
             one->root.size() > 0 && other->root.size() > 0 &&
             std::abs(one->root.normalized().dot(other->root.normalized())) > 0.1;
    };
    Names names;
    for (const ParameterFindings* const other : open) {
      if (is_tied(other)) {
        names.push_back(name_of(*other));
      }
    }
    if (names.size() < 2) {
      ++first;
      continue;
    }
    sentences.push_back(text("The data do not determine ", in_words(names),
                             " separately, as they can make up for each other"));
    std::erase_if(open, is_tied);
  }
  return sentences;
}

inline std::string explain_alone(const ParameterFindings& one) {
  const std::string name = name_of(one);
  if (one.verdict == ParameterVerdict::at_bound) {
    return text("The best value of ", name, " is its ",
                one.value == one.parameter->bounds.lower ? "lower" : "upper", " bound, ", one.value,
                ". The data show only that it is ", one.is_open_below() ? "below " : "above ",
                number(one.is_open_below() ? one.high : one.low, 3),
                ". Unless physics sets that bound, widen it");
  }
  if (one.standard_error == infinity) {
    return text("The data do not determine ", name,
                ": it has no effect, or other parameters can make up for it");
  }
  if (one.is_open_below() && one.is_open_above()) {
    return text("The data do not determine ", name, ": any value within its bounds fits");
  }
  if (one.is_open_below() || one.is_open_above()) {
    return text("The data show only that ", name, " is ", one.is_open_below() ? "below " : "above ",
                number(one.is_open_below() ? one.high : one.low, 3));
  }
  return text("The data show only that ", name, " lies between ", number(one.low, 3), " and ",
              number(one.high, 3));
}

/// At most twenty sentences, and then a count of the rest.
inline Names explain(const Uncertainty& uncertainty) {
  if (!uncertainty.knows_noise()) {
    return {
        "There are no more measurements than parameters, so the noise is unknown and nothing "
        "has an error bar. Measure more, or state the noise with \"noise ... from\""};
  }
  std::vector<const ParameterFindings*> open;
  for (const ParameterFindings& one : uncertainty.parameters) {
    if (one.verdict != ParameterVerdict::determined) {
      open.push_back(&one);
    }
  }
  Names sentences = explain_combinations(open);
  sentences = chained(std::move(sentences), explain_sets(open));
  for (const ParameterFindings* const one : open) {
    sentences.push_back(explain_alone(*one));
  }
  if (const Index more = std::ssize(sentences) - 20; more > 1) {
    sentences.resize(20);
    sentences.push_back(text(more, " more parameters are undetermined or at a bound"));
  }
  return sentences;
}

}  // namespace modcomb::detail::estimation
