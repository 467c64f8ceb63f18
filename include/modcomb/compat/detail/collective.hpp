#pragma once

// The communication between ranks that a distributed fit needs.

#include <mpi.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <exception>
#include <functional>
#include <modcomb/combine/problem.hpp>
#include <modcomb/compat/mpi_communicator.hpp>
#include <modcomb/core/checks.hpp>
#include <span>
#include <stdexcept>
#include <string>

namespace modcomb::detail {

/// Reductions, broadcasts and messages, counted in the communicator's `Traffic`. Every rank must
/// make the same calls in the same order, except for `send` and `receive`, which come in pairs.
struct Collective {
  [[nodiscard]] double reduce(double value, MPI_Op operation) const {
    MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_DOUBLE, operation, world->ranks_);
    count(world->traffic_.collectives, sizeof value);
    return value;
  }

  /// The first rank for which `holds` is true, or the number of ranks.
  [[nodiscard]] int first_with(bool holds) const {
    return static_cast<int>(reduce(holds ? world->rank_ : world->size_, MPI_MIN));
  }

  template <class T>
  void broadcast(std::span<T> values, int root) const {
    in_pieces(std::as_writable_bytes(values), [&](std::byte* piece, int bytes) {
      MPI_Bcast(piece, bytes, MPI_BYTE, root, world->ranks_);
      count(world->traffic_.collectives, bytes);
    });
  }

  void send(std::span<const double> values, int to) const {
    in_pieces(values, [&](const double* piece, int size) {
      MPI_Send(piece, size, MPI_DOUBLE, to, 0, world->ranks_);
      count(world->traffic_.messages, size * sizeof(double));
    });
  }

  /// `values` must be as long as those that were sent.
  void receive(std::span<double> values, int from) const {
    in_pieces(values, [&](double* piece, int size) {
      MPI_Recv(piece, size, MPI_DOUBLE, from, 0, world->ranks_, MPI_STATUS_IGNORE);
    });
  }

  /// Runs `work` on each rank. If it throws on any, all throw the error of the first such rank.
  void together(const std::function<void()>& work) const {
    enum Kind { none, mistake, non_finite, failure };
    std::array<std::size_t, 2> header{none, 0};
    std::string message;
    const auto note = [&](Kind kind, const char* what) {
      message = text("rank ", world->rank_, ": ", what);
      header = {static_cast<std::size_t>(kind), message.size()};
    };
    try {
      work();
    } catch (const std::invalid_argument& error) {
      note(mistake, error.what());
    } catch (const NonFiniteValues& error) {
      note(non_finite, error.what());
    } catch (const std::exception& error) {
      note(failure, error.what());
    } catch (...) {
      note(failure, "an exception that is no std::exception");
    }
    const int source = first_with(header[0] != none);
    if (source == world->size_) {
      return;
    }
    broadcast(std::span<std::size_t>(header), source);
    message.resize(header[1]);
    broadcast(std::span<char>(message), source);
    if (header[0] == mistake) {
      throw InvalidArgument(message);
    }
    if (header[0] == non_finite) {
      throw NonFiniteValues(message);
    }
    throw LearnerError(message);
  }

  void count(Index& kind, std::size_t bytes) const {
    ++kind;
    world->traffic_.bytes += static_cast<Index>(bytes);
  }

  /// MPI takes counts as `int`, so a long array travels in several pieces.
  template <class T, class Transfer>
  void in_pieces(std::span<T> values, Transfer transfer) const {
    const std::size_t longest = std::max<std::size_t>(1, piece_bytes / sizeof(T));
    do {
      const std::size_t size = std::min(values.size(), longest);
      transfer(values.data(), static_cast<int>(size));
      values = values.subspan(size);
    } while (!values.empty());
  }

  Communicator* world;
  std::size_t piece_bytes = std::size_t{1} << 30U;  ///< the same on all ranks, and below 2^31
};

}  // namespace modcomb::detail
