// Arguments: the name of a benchmark program, and then that program's own.

#include <exception>

#include "measure.hpp"

int main(int argc, char** argv) {
  try {
    if (argc < 2 || !benchmark::programs().contains(argv[1])) {
      throw std::invalid_argument("expected the name of a benchmark program");
    }
    std::cout.precision(17);
    benchmark::programs().at(argv[1])({argv + 2, argv + argc});
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "error: " << error.what() << '\n';
    return 1;
  }
}
