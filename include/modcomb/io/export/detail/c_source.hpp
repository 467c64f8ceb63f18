#pragma once

// The `CWriter` of an export. It collects the static functions of a C file, each after those that
// it calls.

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <map>
#include <modcomb/core/sample_function_parts.hpp>
#include <modcomb/io/export/detail/c_text.hpp>
#include <modcomb/io/export/options.hpp>
#include <string>
#include <vector>

namespace modcomb::detail {

class CSource final : public CWriter {
 public:
  explicit CSource(RealType real) : is_float_(real == RealType::c_float) {}

  [[nodiscard]] bool is_float() const override { return is_float_; }

  [[nodiscard]] std::string constant(double value) const override {
    if (std::isinf(value)) {
      return value > 0 ? "INFINITY" : "-INFINITY";
    }
    if (!(std::abs(value) <= (is_float_ ? std::numeric_limits<float>::max() : std::abs(value)))) {
      refuse("the model holds the number ", value, "; expected one that fits a ",
             is_float_ ? "float" : "double");
    }
    std::array<char, 32> buffer{};
    char* const first = buffer.data();
    char* const last = first + buffer.size();
    const std::string digits(first, is_float_
                                        ? std::to_chars(first, last, static_cast<float>(value)).ptr
                                        : std::to_chars(first, last, value).ptr);
    return digits + (digits.find_first_of(".e") == std::string::npos ? ".0" : "") +
           (is_float_ ? "f" : "");
  }

  [[nodiscard]] std::string table(std::string_view name,
                                  const Eigen::MatrixXd& values) const override {
    Names entries;
    const Eigen::MatrixXd rows = values.transpose();
    entries.reserve(rows.size());
    for (Index i = 0; i < rows.size(); ++i) {
      entries.push_back(constant(rows(i)));
    }
    return declaration("real", name, entries, values.cols() > 1 ? values.cols() : values.size());
  }

  [[nodiscard]] std::string table(std::string_view name, const Columns& values) const override {
    Names entries;
    entries.reserve(values.size());
    for (const Index value : values) {
      entries.push_back(text(value));
    }
    return declaration("int", name, entries, std::ssize(values));
  }

  [[nodiscard]] std::string table(std::string_view name,
                                  const std::vector<float>& values) const override {
    Names entries;
    entries.reserve(values.size());
    for (const float value : values) {
      entries.push_back(CSource(RealType::c_float).constant(value));
    }
    return declaration("float", name, entries, std::ssize(values));
  }

  [[nodiscard]] std::string tables(const std::vector<Interval>& intervals) const override {
    Eigen::MatrixXd ends(std::ssize(intervals), 2);
    for (Index i = 0; i < ends.rows(); ++i) {
      ends(i, 0) = intervals[i].lower;
      ends(i, 1) = intervals[i].upper;
    }
    return table("lower", ends.col(0)) + table("upper", ends.col(1));
  }

  std::string add(std::string_view stem, std::string_view comment, const std::string& body,
                  std::string_view parameters = sample_parameters) override {
    std::string& name = names_[text(parameters, body)];
    if (name.empty()) {
      name = text(stem, "_", ++counts_[std::string(stem)]);
      code_ += text("/* ", comment_text(comment), " */\nstatic void ", name, "(", parameters,
                    ")\n{\n", body, "}\n\n");
    }
    return name;
  }

  std::string write(const SampleFunction& function, std::string_view role = {}) override {
    const char* const kind = function.kind();
    const std::string outer = place_;
    if (!role.empty()) {
      place_ = outer.empty() ? std::string(role) : text(role, " of ", outer);
    }
    std::string name = function.write_c(*this);
    if (name.empty()) {
      refuse("the model cannot be exported: ", place_, " is ",
             kind != nullptr ? text("of the type ", kind) : "a function of yours",
             ", whose code only this program has; expected built-in learners and dictionaries, or "
             "a member write_c");
    }
    place_ = outer;
    return name;
  }

  /// All functions and then `rest`, after the helpers that they use.
  [[nodiscard]] std::string code(const std::string& rest) const {
    const std::string all = code_ + rest;
    std::string out;
    for (const char letter : helpers_of(all) + all) {
      if (letter != '@' || is_float_) {
        out += letter == '@' ? 'f' : letter;
      }
    }
    return out;
  }

 private:
  /// C has no empty arrays, so such a table gets a zero.
  static std::string declaration(std::string_view type, std::string_view name, const Names& entries,
                                 Index row_length) {
    const std::string head = text("  static const ", type, " ", name, "[] = {");
    const std::string in_one_line = entries.empty() ? "0" : join(entries, ", ");
    if (head.size() + in_one_line.size() <= 96 && row_length >= std::ssize(entries)) {
      return head + in_one_line + "};\n";
    }
    std::string out = head;
    std::size_t line = 0;
    for (Index i = 0; i < std::ssize(entries); ++i) {
      if (i % row_length == 0 || out.size() - line + entries[i].size() > 96) {
        line = out.size();
        out += i % row_length == 0 || row_length == std::ssize(entries) ? "\n   " : "\n     ";
      }
      out += " " + entries[i] + ",";
    }
    return out + (entries.empty() ? "0};\n" : "\n  };\n");
  }

  static std::string helpers_of(const std::string& code) {
    const auto if_used = [&](const char* call, const char* definition) {
      std::size_t at = code.find(call);
      while (at != std::string::npos && at > 0 && continues_identifier(code[at - 1])) {
        at = code.find(call, at + 1);
      }
      return std::string(at != std::string::npos ? definition : "");
    };
    return if_used("copy(", R"(/* The arrays may overlap if `to` is the later one. */
static void copy(int count, const real *from, real *to)
{
  while (count-- > 0) to[count] = from[count];
}

)") + if_used("clamp(", R"(static real clamp(real value, real lower, real upper)
{
  return value < lower ? lower : (value > upper ? upper : value);
}

)") + if_used("multiply(", R"(/* y = w x, for a matrix w that is stored by rows. */
static void multiply(int rows, int columns, const real *w, const real *x, real *y)
{
  for (int i = 0; i < rows; ++i) {
    real sum = 0;
    for (int j = 0; j < columns; ++j) sum += *w++ * x[j];
    y[i] = sum;
  }
}

)");
  }

  bool is_float_;
  std::string place_;  // of the function that is being written, such as "part G of its learner"
  std::string code_;
  std::map<std::string, std::string> names_;  // by the parameters and the body
  std::map<std::string, int> counts_;         // by the stem
};

}  // namespace modcomb::detail
