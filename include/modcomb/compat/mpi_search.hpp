#pragma once

// A fit of equations whose starts are shared among the ranks of an MPI job. This header needs MPI.

#include <concepts>
#include <functional>
#include <modcomb/compat/detail/collective.hpp>
#include <modcomb/identify/equations.hpp>
#include <span>
#include <string>
#include <vector>

namespace modcomb {

/// `identify`, which every rank calls with the same equations, data and options, but for the
/// observer. All get the result that one process would. If one observer stops the search, all do.
/// `data` are recordings, or `MeasuredData`. Arguments that differ between the ranks are refused on
/// all.
template <class Data>
requires std::same_as<Data, MeasuredData> || std::same_as<Data, std::vector<Trajectory>>
[[nodiscard]] Identification identify_distributed(const EquationModel& model, const Data& data,
                                                  Communicator& ranks,
                                                  const IdentifyOptions& options = {}) {
  const detail::Collective all{&ranks};
  const MeasuredData measured{data};
  std::string own =
      detail::text(model.fitted_text(17), options.seed, static_cast<int>(options.effort));
  for (const Trajectory& one : measured.recordings) {
    for (const Eigen::MatrixXd& values :
         {one.states, one.inputs, Eigen::MatrixXd(one.times), one.noise}) {
      own.append(reinterpret_cast<const char*>(values.data()), values.size() * sizeof(double));
    }
  }
  const auto digest = static_cast<double>(std::hash<std::string>{}(own) % (1ULL << 50U));
  if (const double least = all.reduce(digest, MPI_MIN); all.reduce(digest, MPI_MAX) != least) {
    detail::refuse(
        "the ranks differ in their equations, data, seed or effort; expected the same on all");
  }
  const auto broadcast = [&](detail::Buffer& numbers, int root) {
    std::size_t size = numbers.size();
    all.broadcast(std::span<std::size_t>(&size, 1), root);
    numbers.resize(size);
    all.broadcast(std::span<double>(numbers), root);
  };
  return detail::identify_equations(model, measured, options,
                                    {ranks.rank(), ranks.size(), broadcast});
}

}  // namespace modcomb
