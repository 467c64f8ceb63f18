// Arguments: the number of epochs, the inputs, and the targets.

#include <modcomb/modcomb.hpp>

#include "measure.hpp"

namespace {

void network_epoch(const benchmark::Arguments& arguments) {
  using namespace modcomb;
  const int epochs = std::stoi(arguments.at(0));
  const Eigen::MatrixXf x = benchmark::read_array(arguments.at(1), 1).transpose().cast<float>();
  const Eigen::MatrixXf y = benchmark::read_array(arguments.at(2), 1).transpose().cast<float>();

  Network<float> network(1, 1, {.hidden = {64, 64}, .activation = Activation::relu});
  NetworkPass<float> pass(network, 256);
  Trainer<float> trainer({.epochs = epochs, .step_size = 1e-3, .final_step_size = 0});
  const auto loss = [&](Batch batch, Trainer<float>::Gradients* gradients) {
    auto errors = pass.forward(x, batch);
    for (Index i = 0; i < errors.cols(); ++i) {
      errors(0, i) -= y(batch[i]);
    }
    const auto count = static_cast<float>(batch.size());
    pass.output_slopes() = 2 / count * errors;
    pass.backward(gradients->front());
    return errors.squaredNorm() / count;
  };
  const auto epoch = [&] { trainer.train({&network.parameters()}, x.cols(), 1, loss); };
  benchmark::print("seconds", benchmark::times(epochs, epoch));
  benchmark::print("loss", trainer.summary().history.back().loss);
}

const benchmark::Registration network_epoch_registration("network_epoch", network_epoch);

}  // namespace
