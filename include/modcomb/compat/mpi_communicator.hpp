#pragma once

// The ranks of an MPI job that take part in a fit, and a count of what they send.

#include <mpi.h>

#include <modcomb/core/checks.hpp>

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
/// destroying one are collective operations: all of its ranks must do so. Making one before
/// `MPI_Init`, or from `MPI_COMM_NULL`, throws `InvalidArgument`. An error inside MPI ends the job.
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

}  // namespace modcomb
