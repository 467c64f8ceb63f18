#pragma once

// A layout and its grid in a model file.

#include <modcomb/core/archive/values.hpp>
#include <modcomb/data/layout.hpp>
#include <vector>

namespace modcomb::detail {

template <Direction Way>
void archive_value(FileArchive<Way>& file, Boundary& boundary) {
  file.choice("kind", boundary.kind, {"fixed", "mirrored", "periodic"});
  file("value", boundary.value);
}

template <Direction Way>
void archive_value(FileArchive<Way>& file, Axis& axis) {
  file("nodes", axis.nodes);
  file.require(axis.nodes < (1 << 24), "fewer than 16,777,216 nodes");
  file("spacing", axis.spacing);
  file("boundary", axis.boundary);
  file("upper_boundary", axis.upper_boundary);
}

template <Direction Way>
void archive_value(FileArchive<Way>& file, Stencil& stencil) {
  std::vector<Axis> axes = stencil.axes();
  archive_value(file, axes);
  file.require(axes.size() <= 2, "at most two axes");
  if constexpr (Way == Direction::load) {
    if (axes.size() == 2) {
      stencil = Stencil(axes[0], axes[1]);
    } else {
      stencil = axes.empty() ? Stencil{} : Stencil(axes[0]);
    }
  }
}

template <Direction Way>
void archive_value(FileArchive<Way>& file, Layout& layout) {
  file("states", layout.states);
  file("inputs", layout.inputs);
  file("delays", layout.delays);
  file("input_delays", layout.input_delays);
  file.require(layout.history() < (1 << 24), "fewer than 16,777,216 delays");
  file("feedthrough", layout.feedthrough);
  file.choice("target", layout.target, {"next_state", "increment", "rate"});
  file("stencil", layout.stencil);
  file("distributed_inputs", layout.distributed_inputs);
  file.choice("scheme", layout.scheme, {"forward", "backward", "central"});
  file("sampled_inputs", layout.sampled_inputs);
  file("time_step", layout.time_step);
  file("substeps", layout.substeps);
  file.member("substeps").require(layout.substeps <= 1'000'000, "at most 1,000,000");
  file("limits", layout.limits);
  file("hidden", layout.hidden);
  file.unless_default("time_unit", layout.time_unit);
  file.unless_default("tolerance", layout.tolerance);
  file.unless_default("stiff", layout.stiff);
  check(layout);
}

}  // namespace modcomb::detail
