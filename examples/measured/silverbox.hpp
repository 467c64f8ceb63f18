#pragma once

// A measured electronic Duffing oscillator (Wigren and Schoukens, 2013).

#include <modcomb/io/csv.hpp>
#include <modcomb/modcomb.hpp>

namespace measured::silverbox {

using namespace modcomb;

inline constexpr Index given = 50;

/// The benchmark's own split of the recording.
struct Benchmark {
  Trajectory training;
  std::vector<std::pair<std::string, Trajectory>> tests;
};

inline Benchmark read(const std::filesystem::path& file) {
  const CsvTable table = read_csv(file);
  const auto rows = [&](Index begin, Index end) {
    const CsvTable part = table.slice(begin, end);
    return Trajectory{part.column("V2"), part.column("V1")};
  };
  return {rows(40'650, 105'712),
          {{"multisine", rows(105'712, 127'400)},
           {"arrow", rows(100, 40'575)},
           {"arrow_interior", rows(100, 32'100)}}};
}

inline Layout layout() {
  return {.states = {"y"}, .inputs = {"u"}, .delays = 10, .input_delays = 10, .feedthrough = true};
}

/// The circuit's spring is nonlinear in the output alone: these are its last six values.
inline auto spring() {
  return on_columns(LeastSquares{concatenate(Monomials{0}, Monomials{2, 3})}, {0, 1, 2, 3, 4, 5});
}

/// The circuit forgets within 250 steps, so longer segments would teach no more.
inline RefineOptions refinement() {
  return {.horizons = {32, 256}, .max_iterations = 10, .given = given};
}

}  // namespace measured::silverbox
