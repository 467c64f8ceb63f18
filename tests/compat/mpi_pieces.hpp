#pragma once

// A check for mpi_ranks.cc. Small pieces stand in for arrays whose size overflows an int.

#include <modcomb/compat/detail/collective.hpp>
#include <numeric>
#include <vector>

namespace modcomb::testing {

/// Whether `size` numbers arrive whole, in as many pieces of three as they need.
inline bool travels_in_pieces(Communicator& world, Index size) {
  const detail::Collective all{&world, 3 * sizeof(double)};
  const Index pieces = std::max<Index>(1, (size + 2) / 3);
  const int last = world.size() - 1;
  const Traffic before = world.traffic();
  std::vector<double> expected(size);
  std::iota(expected.begin(), expected.end(), 0.5);

  // The numbers go from the first rank to the last, and from there to all.
  std::vector<double> values = world.rank() == 0 ? expected : std::vector<double>(size);
  const bool sends = last > 0 && world.rank() == 0;
  if (sends) {
    all.send(values, last);
  } else if (last > 0 && world.rank() == last) {
    all.receive(values, 0);
  }
  all.broadcast(std::span<double>(values), last);
  const Traffic& after = world.traffic();
  return values == expected && after.collectives - before.collectives == pieces &&
         after.messages - before.messages == (sends ? pieces : 0) &&
         after.bytes - before.bytes == (sends ? 16 : 8) * size;
}

}  // namespace modcomb::testing
