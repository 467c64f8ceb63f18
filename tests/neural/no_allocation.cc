// A program of its own, because it counts the calls to glibc's allocator.

#include <cstddef>
#include <modcomb/neural/operator_network.hpp>

namespace {
long allocations = 0;
}

// NOLINTBEGIN: these stand in for the C library's own
extern "C" void* __libc_malloc(std::size_t bytes);
extern "C" void* __libc_calloc(std::size_t count, std::size_t bytes);
extern "C" void* malloc(std::size_t bytes) { return ++allocations, __libc_malloc(bytes); }
extern "C" void* calloc(std::size_t count, std::size_t bytes) {
  return ++allocations, __libc_calloc(count, bytes);
}
// NOLINTEND

int main() {
  using namespace modcomb;
  const Eigen::MatrixXd data = Eigen::MatrixXd::Random(1000, 3);
  Network<float> network(3, 9, {.hidden = {200, 200}, .residual = true});
  detail::OperatorLoss<float> loss(network, 128, data, data, data);
  long at_first_step = -1;
  long at_last_step = 0;
  Trainer<float>({.batch_size = 128})
      .train({&network.parameters()}, 1000, 1, [&](Batch batch, auto* gradients) {
        at_first_step = at_first_step < 0 ? allocations : at_first_step;
        const double value = loss(batch, gradients);
        at_last_step = allocations;
        return value;
      });
  return at_first_step > 0 && at_last_step == at_first_step ? 0 : 1;
}
