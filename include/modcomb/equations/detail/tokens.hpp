#pragma once

// Cuts the text of equations into lines of names, numbers and symbols, as people type or paste
// them.

#include <algorithm>
#include <array>
#include <bit>
#include <modcomb/core/decimal.hpp>
#include <modcomb/equations/source_text.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace modcomb::detail::symbolic {

struct Token {
  enum class Kind { name, quoted, number, symbol, end };

  Kind kind = Kind::end;
  std::string text = {};
  Position begin = 0;
  Position end = 0;
  double value = 0;  ///< of a number
};

/// The tokens of one statement. The last is of the kind `end`.
using Line = std::vector<Token>;

/// The plain form of a character that word processors and other keyboards give, or else itself.
inline std::string plain_form(std::string_view character) {
  static constexpr std::array<std::pair<std::string_view, std::string_view>, 16> forms{
      {{"\t\v\f\x1A\u00A0\u2002\u2003\u2009\u200A\u200B\u202F\u3000\uFEFF", " "},
       {"\u2010\u2011\u2012\u2013\u2014\u2212", "-"},
       {"`\u00B4\u02B9\u02BC\u2018\u2019\u2032", "'"},
       {"\u201C\u201D\u201E", "\""},
       {"\u00B7\u00D7\u2217\u2219\u22C5", "*"},
       {"\u00F7\u2044\u2215", "/"},
       {"\u2264", "<="},
       {"\u2265", ">="},
       {"\u2260", "!="},
       {"\u2026", ".."},
       {"\u00B2", "^2 "},
       {"\u00B3", "^3 "},
       {"\u221E", "inf"},
       {"\u00B5", "\u03BC"},  // the micro sign and the Greek mu look alike
       {"\u2126", "\u03A9"},  // so do the ohm sign and the Greek omega
       {"\r", "\n"}}};
  for (const auto& [spellings, plain] : forms) {
    if (spellings.find(character) != std::string_view::npos) {
      return std::string(plain);
    }
  }
  if (character >= "\uFF01" && character <= "\uFF5E") {  // the full-width forms of ASCII
    return {static_cast<char>(0x20 + (character[1] & 1) * 0x40 + (character[2] & 0x3F))};
  }
  return std::string(character);
}

class Tokeniser {
 public:
  static constexpr Index longest_name = 1000;  // in bytes

  /// The source must be UTF-8, and must outlive it.
  explicit Tokeniser(const SourceText& source) : source_(&source) {
    const std::string_view all = source.content;
    for (Position at = 0, size = 0; at < all.size(); at += size) {
      size = std::max(1, std::countl_one(static_cast<unsigned char>(all[at])));
      plain_ += plain_form(all.substr(at, size));
      origins_.resize(plain_.size(), at);
    }
    plain_ += '\n';
    origins_.resize(plain_.size() + 1, all.size());
  }

  /// The lines that hold a statement.
  std::vector<Line> lines() {
    std::vector<Line> all;
    for (; at_ < plain_.size(); ++at_) {
      Line line;
      while (
          (at_ = plain_.find_first_not_of(' ', at_), plain_[at_] != '\n' && plain_[at_] != '#')) {
        line.push_back(next_token());
      }
      at_ = plain_.find('\n', at_);
      if (!line.empty() && line.back().kind == Token::Kind::symbol && line.back().text == ";") {
        line.pop_back();
      }
      if (!line.empty()) {
        line.push_back({.begin = line.back().end, .end = line.back().end});
        all.push_back(std::move(line));
      }
    }
    return all;
  }

 private:
  [[nodiscard]] bool is_digit(std::size_t at) const {
    return plain_[at] >= '0' && plain_[at] <= '9';
  }

  /// Beyond ASCII, all but control codes, punctuation, arrows and mathematical signs are letters.
  [[nodiscard]] bool is_letter(std::size_t at) const {
    const std::string_view rest = std::string_view(plain_).substr(at);
    const auto within = [&](std::string_view first, std::string_view end) {
      return rest >= first && rest < end;
    };
    return within("A", "[") || within("a", "{") || rest[0] == '_' || within("\x80", "\xC0") ||
           within("\u00C0", "\u2000") || within("\u2080", "\u20A0") || within("\u2100", "\u2150") ||
           rest >= "\u2C00";
  }

  Token next_token() {
    const std::size_t begin = at_;
    Token token = read_token();
    token.begin = origins_[begin];
    token.end = std::max(origins_[at_], token.begin);
    if (std::ssize(token.text) > longest_name) {
      source_->refuse_at(token.begin, "this is too long; expected at most ", longest_name,
                         " bytes");
    }
    return token;
  }

  Token read_token() {
    if (is_digit(at_) || (plain_[at_] == '.' && is_digit(at_ + 1))) {
      return read_number();
    }
    if (plain_[at_] == '"') {
      return read_quoted();
    }
    if (!is_letter(at_)) {
      return read_symbol();
    }
    const std::size_t begin = at_;
    while (is_letter(at_) || is_digit(at_)) {
      ++at_;
    }
    return {Token::Kind::name, plain_.substr(begin, at_ - begin)};
  }

  Token read_number() {
    const char* const first = &plain_[at_];
    const char* last = first;
    while (is_in_number(*last) && !(last[0] == '.' && last[1] == '.') &&
           last - first <= longest_name) {
      ++last;
    }
    double value = 0;
    last = read_double(first, last, value);
    if (last == nullptr) {
      source_->refuse_at(origins_[at_], "this number is out of range; expected 1e-308 to 1e308");
    }
    at_ += last - first;
    return {.kind = Token::Kind::number, .text = {first, last}, .value = value};
  }

  /// The text between the quotes stays as it was typed, since it must match a column's name.
  Token read_quoted() {
    const std::size_t open = at_;
    at_ = plain_.find_first_of("\"\n", open + 1);
    if (plain_[at_] != '"' || at_ == open + 1) {
      source_->refuse_at(origins_[open], "expected a column's name, and then a closing quote");
    }
    const Position begin = origins_[open + 1];
    return {Token::Kind::quoted, source_->content.substr(begin, origins_[at_++] - begin)};
  }

  static std::string_view cure_for_sign(char sign) {
    if (sign == '[' || sign == '{') {
      return "brackets are round, bounds are as in 1 .. 500, and a column's name may need quotes";
    }
    return sign == '%' ? "a comment starts with #"
                       : "expected + - * / ^, or quotes around a column's name";
  }

  Token read_symbol() {
    static constexpr std::array<std::pair<std::string_view, std::string_view>, 10> pairs{
        {{"**", "^"},
         {"...", ".."},
         {"..", ".."},
         {"<=", "<="},
         {">=", ">="},
         {"==", "=="},
         {"!=", "!="},
         {"~=", "!="},
         {"&&", "and"},
         {"||", "or"}}};
    for (const auto& [spelling, meaning] : pairs) {
      if (plain_.compare(at_, spelling.size(), spelling) == 0) {
        at_ += spelling.size();
        return {Token::Kind::symbol, std::string(meaning)};
      }
    }
    if (std::string_view("+-*/^(),'=<>?:;").find(plain_[at_]) == std::string_view::npos) {
      source_->refuse_at(origins_[at_], "this character has no meaning here; ",
                         cure_for_sign(plain_[at_]));
    }
    return {Token::Kind::symbol, {plain_[at_++]}};
  }

  const SourceText* source_;
  std::string plain_;              // the text in its plain forms, with a last line end
  std::vector<Position> origins_;  // of each of its bytes
  std::size_t at_ = 0;
};

/// Reads the tokens of a line in turn. The references must outlive it.
class Cursor {
 public:
  Cursor(const SourceText& source, const Line& line) : source_(&source), next_(line.data()) {}

  [[nodiscard]] const Token& peek() const { return *next_; }
  [[nodiscard]] const Token& last() const { return next_[-1]; }
  [[nodiscard]] bool is_at_end() const { return next_->kind == Token::Kind::end; }

  /// Whether this word or symbol comes next.
  [[nodiscard]] bool sees(std::string_view word) const {
    return next_->kind != Token::Kind::quoted && next_->text == word;
  }

  const Token& next() { return is_at_end() ? *next_ : *next_++; }

  bool take(std::string_view word) {
    const bool is_there = sees(word);
    next_ += is_there ? 1 : 0;
    return is_there;
  }

  void expect(std::string_view word, std::string_view purpose) {
    if (!take(word)) {
      refuse("expected \"", word, "\" ", purpose);
    }
  }

  /// Points at the next token.
  template <class... Pieces>
  [[noreturn]] void refuse(const Pieces&... fault) const {
    source_->refuse_at(next_->begin, fault...);
  }

  [[nodiscard]] const SourceText& source() const { return *source_; }

 private:
  const SourceText* source_;
  const Token* next_;
};

}  // namespace modcomb::detail::symbolic
