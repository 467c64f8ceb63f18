#pragma once

#include <mpi.h>

#include <array>
#include <cstdint>
#include <exception>
#include <functional>
#include <modcomb/combine/detail/problem.hpp>
#include <modcomb/detail/checks.hpp>
#include <span>
#include <stdexcept>
#include <string>

namespace modcomb {

namespace detail {
struct Collective;
}

/// What one rank has sent. The user's learners' own messages are not counted.
struct Traffic {
  Index messages = 0;     ///< to one other rank
  Index collectives = 0;  ///< reductions and broadcasts that it took part in
  Index bytes = 0;        ///< the payload of both
};

/// A private copy of an MPI communicator, so that a fit's messages never meet yours. Making and
/// destroying one are collective.
class Communicator {
 public:
  explicit Communicator(MPI_Comm ranks = MPI_COMM_WORLD) {
    int is_initialised = 0;
    MPI_Initialized(&is_initialised);
    if (is_initialised == 0 || ranks == MPI_COMM_NULL) {
      detail::refuse(
          "there are no ranks to talk to; expected MPI_Init first, and a communicator that is not "
          "null");
    }
    MPI_Comm_dup(ranks, &ranks_);
    MPI_Comm_set_errhandler(ranks_, MPI_ERRORS_ARE_FATAL);
    MPI_Comm_rank(ranks_, &rank_);
    MPI_Comm_size(ranks_, &size_);
  }
  Communicator(const Communicator&) = delete;
  Communicator& operator=(const Communicator&) = delete;
  ~Communicator() {
    int is_finalised = 0;
    MPI_Finalized(&is_finalised);
    if (is_finalised == 0) {
      MPI_Comm_free(&ranks_);
    }
  }

  [[nodiscard]] int rank() const { return rank_; }
  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] const Traffic& traffic() const { return traffic_; }

 private:
  friend struct detail::Collective;

  MPI_Comm ranks_ = MPI_COMM_NULL;
  int rank_ = 0;
  int size_ = 1;
  Traffic traffic_;
};

namespace detail {

/// The operations that a fit needs of its ranks.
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
    MPI_Bcast(values.data(), static_cast<int>(values.size_bytes()), MPI_BYTE, root, world->ranks_);
    count(world->traffic_.collectives, values.size_bytes());
  }

  void send(std::span<const double> values, int to) const {
    MPI_Send(values.data(), static_cast<int>(values.size()), MPI_DOUBLE, to, 0, world->ranks_);
    count(world->traffic_.messages, values.size_bytes());
  }

  void receive(std::span<double> values, int from) const {
    MPI_Recv(values.data(), static_cast<int>(values.size()), MPI_DOUBLE, from, 0, world->ranks_,
             MPI_STATUS_IGNORE);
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

  Communicator* world;
};

}  // namespace detail
}  // namespace modcomb
