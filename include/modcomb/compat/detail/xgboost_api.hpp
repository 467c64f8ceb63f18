#pragma once

// XGBoost's C API, with handles that free themselves and errors as exceptions.

#include <xgboost/c_api.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <iterator>
#include <limits>
#include <locale>
#include <memory>
#include <modcomb/compat/errors.hpp>
#include <modcomb/compat/xgboost_options.hpp>
#include <modcomb/core/checks.hpp>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace modcomb::detail::xgb {

using Handle = std::shared_ptr<void>;
using Rows = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

inline void check(int status) {
  if (status != 0) {
    const std::string message = XGBGetLastError();
    const bool groups_digits =
        !std::use_facet<std::numpunct<char>>(std::locale()).grouping().empty();
    throw XgBoostError(text("XGBoost: ", message.substr(0, message.find("\nStack trace:")),
                            groups_digits ? "\nThe global C++ locale groups digits, which XGBoost "
                                            "may not expect in a count of 1000 or more."
                                          : ""));
  }
}

/// Silences XGBoost on this thread, and then gives the caller's settings back.
class Silence {
 public:
  Silence() {
    const char* settings = nullptr;
    check(XGBGetGlobalConfig(&settings));
    before_ = settings;
    check(XGBSetGlobalConfig(R"({"verbosity": 0})"));
  }
  Silence(const Silence&) = delete;
  Silence& operator=(const Silence&) = delete;
  ~Silence() { XGBSetGlobalConfig(before_.c_str()); }

 private:
  std::string before_;
};

inline Handle make_data(const Rows& x) {
  DMatrixHandle data = nullptr;
  check(XGDMatrixCreateFromMat(x.data(), x.rows(), x.cols(),
                               std::numeric_limits<float>::quiet_NaN(), &data));
  return {data, XGDMatrixFree};
}

inline Handle make_booster(DMatrixHandle data = nullptr) {
  BoosterHandle booster = nullptr;
  check(XGBoosterCreate(&data, data == nullptr ? 0 : 1, &booster));
  return {booster, XGBoosterFree};
}

/// Refuses a parameter that the booster does not use. XGBoost itself only warns of one.
inline void check_names(const Handle& booster, const XgBoostParameters& parameters) {
  bst_ulong length = 0;
  const char* settings = nullptr;
  check(XGBoosterSaveJsonConfig(booster.get(), &length, &settings));
  const std::string used = text(R"("verbosity":"eval_metric":)", std::string(settings, length));
  for (const auto& [name, value] : parameters) {
    if (used.find(text("\"", name, "\":")) == std::string::npos) {
      refuse("options.parameters has \"", name, "\"; expected a name that this booster uses");
    }
  }
}

/// XGBoost prints its counts in the global C++ locale, as in "num_feature":"1.200", and could not
/// read those back in another. This leaves just their digits.
inline std::vector<unsigned char> with_plain_counts(std::string_view model) {
  std::vector<unsigned char> plain;
  plain.reserve(model.size());
  while (!model.empty()) {
    const std::size_t colon = model.find("\":", model.find("\"num_"));
    const std::string_view head = model.substr(0, colon);
    plain.insert(plain.end(), head.begin(), head.end());
    model.remove_prefix(head.size());
    if (constexpr std::string_view opening = R"(":")"; model.starts_with(opening)) {
      const std::string_view count = model.substr(0, model.find('"', opening.size()));
      plain.insert(plain.end(), opening.begin(), opening.end());
      std::copy_if(count.begin(), count.end(), std::back_inserter(plain),
                   [](char letter) { return letter >= '0' && letter <= '9'; });
      model.remove_prefix(count.size());
    }
  }
  return plain;
}

/// Returns the model in XGBoost's JSON format.
inline std::vector<unsigned char> train(const Handle& data, const Rows& target, int rounds,
                                        const XgBoostParameters& parameters) {
  check(XGDMatrixSetFloatInfo(data.get(), "label", target.data(), target.size()));
  const Handle booster = make_booster(data.get());
  check(XGBoosterSetParam(booster.get(), "base_score", "0"));  // the target is centred
  for (const auto& [name, value] : parameters) {
    check(XGBoosterSetParam(booster.get(), name.c_str(), value.c_str()));
  }
  for (int round = 0; round < rounds; ++round) {
    check(XGBoosterUpdateOneIter(booster.get(), round, data.get()));
    if (round == 0) {
      check_names(booster, parameters);
    }
  }
  bst_ulong length = 0;
  const char* model = nullptr;
  check(XGBoosterSaveModelToBuffer(booster.get(), R"({"format": "json"})", &length, &model));
  return with_plain_counts({model, length});
}

/// A major and a minor version number. Patch releases do not change the format of a model.
using Version = std::array<int, 2>;

/// Reads the entry "version":[3,4,2] of a model in XGBoost's JSON format.
inline Version version_of(std::string_view model) {
  constexpr std::string_view key = R"("version":)";
  const std::size_t found = model.rfind(key);
  std::string_view rest = found == std::string_view::npos ? "" : model.substr(found + key.size());
  Version version{};
  for (int& part : version) {
    rest.remove_prefix(std::min(rest.find_first_not_of("[, "), rest.size()));
    const auto [end, error] = std::from_chars(rest.data(), rest.data() + rest.size(), part);
    if (error != std::errc{}) {
      throw XgBoostError("the model does not say which version of XGBoost wrote it");
    }
    rest.remove_prefix(end - rest.data());
  }
  return version;
}

/// XGBoost loads a model from a later release without complaint, even where it misreads it.
inline void check_not_newer(const std::vector<unsigned char>& model) {
  const Version written = version_of({reinterpret_cast<const char*>(model.data()), model.size()});
  int linked_major = 0;
  int linked_minor = 0;
  XGBoostVersion(&linked_major, &linked_minor, nullptr);
  if (written > Version{linked_major, linked_minor}) {
    throw XgBoostError(text("the model is from XGBoost ", written[0], ".", written[1],
                            ", which is newer than this program's ", linked_major, ".",
                            linked_minor, "; link that version or a later one, or fit again"));
  }
}

/// Makes a booster from a model in XGBoost's JSON format, which must have that many inputs.
inline Handle load(const std::vector<unsigned char>& model, Index inputs,
                   const XgBoostParameters& parameters) {
  // Anything else would reach XGBoost's binary readers, which trust the lengths that they find.
  if (model.size() < 2 || model[0] != '{' || model[1] != '"') {
    throw XgBoostError("the model is not JSON");
  }
  check_not_newer(model);
  Handle booster = make_booster();
  check(XGBoosterLoadModelFromBuffer(booster.get(), model.data(), model.size()));
  for (const auto& [name, value] : parameters) {
    if (name == "nthread" || name == "n_jobs") {  // a model does not store these
      check(XGBoosterSetParam(booster.get(), name.c_str(), value.c_str()));
    }
  }
  bst_ulong features = 0;
  check(XGBoosterGetNumFeature(booster.get(), &features));
  if (std::cmp_not_equal(features, inputs)) {
    throw XgBoostError(text("the model has ", features, " inputs; expected ", inputs));
  }
  return booster;
}

inline Eigen::ArrayXd predict(const Handle& booster, const Handle& data, Index rows) {
  constexpr const char* request = R"({"type": 0, "training": false, "iteration_begin": 0,)"
                                  R"( "iteration_end": 0, "strict_shape": true})";
  const bst_ulong* extents = nullptr;
  bst_ulong dimensions = 0;
  const float* values = nullptr;
  check(XGBoosterPredictFromDMatrix(booster.get(), data.get(), request, &extents, &dimensions,
                                    &values));
  if (dimensions != 2 || std::cmp_not_equal(extents[0], rows) || extents[1] != 1) {
    throw XgBoostError("XGBoost gave several values for a row; expected an objective with one");
  }
  return Eigen::Map<const Eigen::ArrayXf>(values, rows).cast<double>();
}

}  // namespace modcomb::detail::xgb
