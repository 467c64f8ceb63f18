#pragma once

// XGBoost's C API, with handles that free themselves and errors as exceptions.

#include <xgboost/c_api.h>

#include <limits>
#include <memory>
#include <modcomb/detail/checks.hpp>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

namespace modcomb {

/// An error inside XGBoost, with its message.
class XgBoostError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

/// XGBoost's own names and values, such as {{"max_depth", "4"}}.
using XgBoostParameters = std::vector<std::pair<std::string, std::string>>;

namespace detail::xgb {

using Handle = std::shared_ptr<void>;
using Rows = Eigen::Matrix<float, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

inline void check(int status) {
  if (status != 0) {
    const std::string message = XGBGetLastError();
    throw XgBoostError("XGBoost: " + message.substr(0, message.find("\nStack trace:")));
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

/// XGBoost itself only warns of a misspelt name.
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
  return {model, model + length};
}

inline Handle load(const std::vector<unsigned char>& model, Index inputs,
                   const XgBoostParameters& parameters) {
  // Anything else would reach XGBoost's binary readers, which trust the lengths that they find.
  if (model.size() < 2 || model[0] != '{' || model[1] != '"') {
    throw XgBoostError("the model is not JSON");
  }
  Handle booster = make_booster();
  check(XGBoosterLoadModelFromBuffer(booster.get(), model.data(), model.size()));
  for (const auto& [name, value] : parameters) {
    if (name == "nthread" || name == "n_jobs") {  // no part of a model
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

}  // namespace detail::xgb
}  // namespace modcomb
