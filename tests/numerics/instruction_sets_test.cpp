// Every kernel that chooses its instructions at run time, on every path that this machine can run.
// It uses few headers, so that CI can also build it for Arm and run it in an emulator.

#include "support/instruction_sets.hpp"

#include <modcomb/numerics/linalg/blockwise_qr.hpp>
#include <modcomb/numerics/linalg/gram.hpp>
#include <modcomb/numerics/linalg/padded_product.hpp>
#include <modcomb/numerics/random.hpp>
#include <modcomb/training/state_space/segment_model.hpp>

namespace modcomb::testing {
namespace {

/// Eigen's plainest product, which shares no code with the kernels.
Eigen::MatrixXd plain_product(const Eigen::MatrixXd& a, const Eigen::MatrixXd& b) {
  return a.lazyProduct(b);
}

bool agree(const Eigen::MatrixXd& found, const Eigen::MatrixXd& expected,
           double tolerance = 1e-13) {
  return found.rows() == expected.rows() && found.cols() == expected.cols() &&
         (found - expected).norm() <= tolerance * expected.norm();
}

TEST_CASE("every instruction set: loops over arrays") {
  on_every_instruction_set([] {
    detail::Random random(0);
    for (Index size = 1; size < 40; ++size) {
      CAPTURE(size);
      const Eigen::VectorXd a = random.normal(size, 1);
      Eigen::VectorXd b = random.normal(size, 1);
      CHECK(std::abs(detail::dot(a.data(), b.data(), size) - a.dot(b)) < 1e-13);
      Eigen::VectorXd result = a;
      detail::add_scaled(0.3, b.data(), result.data(), size);
      CHECK(agree(result, a + 0.3 * b));
      detail::set_divided(0.3, a.data(), result.data(), size);
      CHECK(agree(result, a / 0.3));
      CHECK(detail::all_finite(b.data(), size));
      Eigen::VectorXd copy(size);
      CHECK(detail::copy_finite(b.data(), copy.data(), size));
      CHECK(copy == b);
      b(size / 2) = detail::infinity;
      CHECK_FALSE(detail::copy_finite(b.data(), copy.data(), size));
      CHECK_FALSE(detail::all_finite(b.data(), size));
    }
  });
}

TEST_CASE("the columns of a block are zero and aligned for every instruction set") {
  std::vector<detail::AlignedBlock> blocks;  // all are kept, so that their addresses differ
  for (Index rows = 1; rows < 40; ++rows) {
    CAPTURE(rows);
    detail::AlignedBlock& block = blocks.emplace_back(rows, 3);
    CHECK(block.rows() >= rows);
    CHECK(block.corner(block.rows(), 3).isZero(0));
    for (Index column = 0; column < 3; ++column) {
      CHECK(reinterpret_cast<std::uintptr_t>(block.column(column)) % detail::widest_bytes == 0);
    }
  }
}

template <Real Scalar, class Run>
void check_padded_product(double tolerance, const Run& run) {
  detail::Random random(1);
  for (const Index rows : {16, 48, 80}) {
    for (const Index columns : {1, 4, 7}) {
      CAPTURE(rows, columns);
      const Matrix<Scalar> left = random.normal(rows, 6).template cast<Scalar>();
      const Matrix<Scalar> right = random.normal(5, columns).template cast<Scalar>();
      Matrix<Scalar> result(rows, columns);
      run(detail::PaddedProduct<Scalar>{rows, 5, columns, left.data(), right.data(), 1, 5,
                                        &left(0, 5), result.data()});
      Eigen::MatrixXd with_ones = Eigen::MatrixXd::Ones(6, columns);
      with_ones.topRows(5) = right.template cast<double>();
      CHECK(agree(result.template cast<double>(),
                  plain_product(left.template cast<double>(), with_ones), tolerance));
    }
  }
}

TEST_CASE("every instruction set: the product of the networks") {
  on_every_instruction_set([] {
    check_padded_product<double>(1e-14, [](const auto& product) { product.run(); });
    check_padded_product<float>(1e-6, [](const auto& product) { product.run(); });
  });
}

TEST_CASE("every instruction set: Gram matrices and their Cholesky factors") {
  on_every_instruction_set([] {
    detail::Random random(2);
    for (const Index length : {1, 3, 4, 9, 21, 50}) {
      CAPTURE(length);
      const Eigen::MatrixXd vectors = random.normal(length, 150);
      detail::Gram gram(length);
      for (Index i = 0; i < vectors.cols(); ++i) {
        std::copy_n(&vectors(0, i), length, gram.next());
      }
      gram.subtract(vectors.rightCols(20));
      const Eigen::MatrixXd expected =
          plain_product(vectors.leftCols(130), vectors.leftCols(130).transpose());
      CHECK(agree(gram.matrix(), expected));
      const detail::Cholesky factor(expected);
      const Eigen::MatrixXd x = random.normal(length, 2);
      CHECK(factor.is_definite());
      CHECK(agree(plain_product(factor.lower(), factor.lower().transpose()), expected));
      CHECK(agree(factor.solve(plain_product(expected, x)), x));
      CHECK_FALSE(detail::Cholesky(
                      expected - 260 * Eigen::MatrixXd::Identity(expected.rows(), expected.cols()))
                      .is_definite());
    }
  });
}

TEST_CASE("every instruction set: both routes to a triangle") {
  on_every_instruction_set([] {
    detail::Random random(3);
    for (const Index columns : {1, 4, 7, 14}) {
      CAPTURE(columns);
      Eigen::MatrixXd a = random.normal(4099, columns);
      a.col(columns - 1) += 1e3 * a.col(0);  // so that it is orthogonalised
      const detail::RowSource source = detail::source_of(a);
      for (const Eigen::MatrixXd& r :
           {detail::triangle_by_reflections(a.rows(), columns, source, columns),
            detail::triangle_by_normal_equations(a.rows(), columns, {a.rows(), columns, source},
                                                 columns)
                .value()}) {
        CHECK(r.isUpperTriangular(0));
        CHECK(agree(plain_product(r.transpose(), r), plain_product(a.transpose(), a)));
      }
    }
  });
}

/// The outputs of a state-space model, written as its formula is. They come row by row.
Eigen::VectorXd outputs_by_formula(detail::ShallowWeights weights, const Eigen::VectorXd& unknowns,
                                   Index order, const Eigen::MatrixXd& inputs) {
  weights.set_parameters(unknowns.tail(weights.size()));
  const Index count = weights.outputs() - order;
  Eigen::VectorXd outputs(inputs.rows() * count);
  Eigen::VectorXd features = Eigen::VectorXd::Ones(weights.readout.rows());
  features.segment(1, order) = unknowns.head(order);
  for (Index k = 0; k < inputs.rows(); ++k) {
    features(1 + order) = inputs(k, 0);
    for (Index j = 0; j < weights.units(); ++j) {
      const double z = std::clamp(weights.hidden.row(j).dot(features.head(order + 2)),
                                  weights.lower(j), weights.upper(j));
      const std::array<double, 3> shapes{z / std::hypot(1, z), (z + std::hypot(1, z)) / 2,
                                         z * z * z / 6};
      features(order + 2 + j) = shapes.at(static_cast<std::size_t>(weights.shape));
    }
    const Eigen::VectorXd values = plain_product(weights.readout.transpose(), features);
    outputs.segment(k * count, count) = values.tail(count);
    features.segment(1, order) = values.head(order);
  }
  return outputs;
}

void check_segment_model(Index order, Index units, UnitShape shape) {
  CAPTURE(order, units);
  constexpr Index rows = 12;
  detail::Random random(4);
  const Index outputs = 1 + order % 2 * (order > 1 ? 1 : 0);
  detail::ShallowWeights weights{shape, 0.15 * random.normal(2 + order + units, order + outputs),
                                 0.5 * random.normal(units, 2 + order),
                                 Eigen::VectorXd::Constant(units, -0.9),
                                 Eigen::VectorXd::Constant(units, 1.1)};
  const Trajectory recording{random.normal(rows, outputs), random.normal(rows, 1)};
  const detail::Segment segment{&recording, 0, rows - 1, random.normal(order, 1)};
  Eigen::VectorXd unknowns(order + weights.size());
  unknowns << segment.start, weights.parameters();
  const auto outputs_at = [&](const Eigen::VectorXd& at) {
    return outputs_by_formula(weights, at, order, recording.inputs);
  };
  const Eigen::VectorXd errors = recording.states.transpose().reshaped() - outputs_at(unknowns);
  Eigen::MatrixXd slopes(unknowns.size(), errors.size());
  for (Index i = 0; i < unknowns.size(); ++i) {
    const Eigen::VectorXd step = 1e-6 * Eigen::VectorXd::Unit(unknowns.size(), i);
    slopes.row(i) = (outputs_at(unknowns + step) - outputs_at(unknowns - step)) / 2e-6;
  }
  on_every_instruction_set([&] {
    const detail::ErrorWeighting weighting;
    detail::SegmentModel model(weights, order, weighting);
    CHECK(std::abs(model.squares(segment) / errors.squaredNorm() - 1) < 1e-13);
    detail::Gram gram(unknowns.size());
    Eigen::VectorXd gradient = Eigen::VectorXd::Zero(unknowns.size());
    model.linearise(segment, 1, gram, gradient);
    CHECK(agree(gradient, plain_product(slopes, errors), 1e-7));
    CHECK(agree(gram.matrix(), plain_product(slopes, slopes.transpose()), 1e-7));
  });
}

TEST_CASE("every instruction set: a state-space model's errors and their derivatives") {
  for (Index order = 1; order <= 7; ++order) {
    for (const Index units : {0, 1, 2, 7}) {
      check_segment_model(order, units, static_cast<UnitShape>((order + units) % 3));
    }
  }
}

}  // namespace
}  // namespace modcomb::testing
