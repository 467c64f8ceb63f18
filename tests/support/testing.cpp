#include "support/testing.hpp"

#include <Eigen/QR>
#include <algorithm>
#include <limits>

#include <fstream>
#include <random>
#include <sstream>

namespace modcomb::testing {

MatrixXd times(const MatrixXd& a, const MatrixXd& b) { return a.lazyProduct(b); }

MatrixXd side_by_side(const MatrixXd& left, const MatrixXd& right) {
  MatrixXd both(left.rows(), left.cols() + right.cols());
  both.leftCols(left.cols()) = left;
  both.rightCols(right.cols()) = right;
  return both;
}

MatrixXd column(std::initializer_list<double> values) {
  return Eigen::Map<const VectorXd>(values.begin(), static_cast<Index>(values.size()));
}

MatrixXd grid(Index count, double lower, double upper) {
  return VectorXd::LinSpaced(count, lower, upper);
}

double gap(const MatrixXd& a, const MatrixXd& b) {
  if (a.rows() != b.rows() || a.cols() != b.cols()) {
    return std::numeric_limits<double>::infinity();
  }
  return (a - b).norm() / (b.norm() > 0 ? b.norm() : 1);
}

MatrixXd orthonormal(const MatrixXd& a) {
  Eigen::ColPivHouseholderQR<MatrixXd> qr(a.rows(), a.cols());
  qr.setThreshold(1e-12).compute(a);
  MatrixXd q = MatrixXd::Identity(a.rows(), qr.rank());
  VectorXd workspace(q.cols());
  for (Index i = qr.rank() - 1; i >= 0; --i) {
    const VectorXd reflector = qr.matrixQR().col(i).tail(a.rows() - i - 1);
    q.bottomRows(a.rows() - i)
        .applyHouseholderOnTheLeft(reflector, qr.hCoeffs()(i), workspace.data());
  }
  return q;
}

MatrixXd project(const MatrixXd& a, const MatrixXd& b) {
  const MatrixXd q = orthonormal(a);
  return times(q, times(q.transpose(), b));
}

MatrixXd solve(const MatrixXd& a, const MatrixXd& b) {
  const Eigen::ColPivHouseholderQR<MatrixXd> qr(a);
  return qr.solve(b);
}

bool mentions(const std::string& text, std::initializer_list<const char*> pieces) {
  return std::all_of(pieces.begin(), pieces.end(),
                     [&](const char* piece) { return text.find(piece) != std::string::npos; });
}

void check_refused(const std::function<void()>& action, std::initializer_list<const char*> pieces) {
  std::string message = "nothing was thrown";
  try {
    action();
  } catch (const std::invalid_argument& error) {
    message = error.what();
  }
  INFO("message: " << message << "\nexpected, among others: " << *pieces.begin());
  CHECK(mentions(message, pieces));
}

ScratchFile::ScratchFile(const std::string& name)
    : path(std::filesystem::temp_directory_path() /
           detail::text("modcomb-test-", std::random_device{}()) / name) {
  std::filesystem::create_directory(path.parent_path());
}

ScratchFile::~ScratchFile() {
  std::error_code ignored;
  std::filesystem::remove_all(path.parent_path(), ignored);
}

std::string ScratchFile::read() const {
  std::ostringstream bytes;
  bytes << std::ifstream(path, std::ios::binary).rdbuf();
  return bytes.str();
}

void ScratchFile::write(const std::string& bytes) const {
  std::ofstream(path, std::ios::binary) << bytes;
}

std::optional<std::filesystem::path> data_file(const std::string& name) {
  const char* folder = std::getenv("MODCOMB_DATA_DIR");  // NOLINT(concurrency-mt-unsafe)
  if (folder == nullptr || *folder == '\0') {
    std::cout << "SKIPPED: MODCOMB_DATA_DIR is not set\n";
    return std::nullopt;
  }
  return std::filesystem::path(folder) / name;
}

}  // namespace modcomb::testing
