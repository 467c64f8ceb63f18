#include <fstream>
#include <iterator>
#include <modcomb/io/npy.hpp>
#include <sstream>

#include "support/fuzzing.hpp"

#if __has_include(<spawn.h>)
#include <modcomb/compat/detail/process.hpp>
#include <modcomb/compat/detail/temporary_folder.hpp>
#endif

namespace modcomb::testing {
namespace {

std::string npy_bytes(const std::string& header, std::size_t data_bytes) {
  return "\x93NUMPY" + std::string{1, 0, static_cast<char>(header.size()), 0} + header +
         std::string(data_bytes, '\0');
}

std::string npy_array(const std::string& type, const std::string& shape, std::size_t data_bytes) {
  return npy_bytes("{'descr': " + type + ", 'fortran_order': False, 'shape': " + shape + ", }\n",
                   data_bytes);
}

template <Real Scalar = double>
Matrix<Scalar> parse_npy(const std::string& bytes) {
  std::istringstream file(bytes);
  return detail::NpyReader("a.npy", file, bytes.size()).read<Scalar>();
}

void mutate_npy(std::string& bytes, Random& random) {
  static const Names tokens{"(", ")", ",",    "'",          "{",
                            "}", "[", "-",    "0",          "9",
                            ">", "L", "True", "4294967296", "9223372036854775807"};
  const std::size_t at = random.bits() % (bytes.size() + 1);
  const std::size_t size_before = bytes.size();
  switch (random.bits() % 4) {
    case 0:
      bytes.replace(at, 1, 1, static_cast<char>(random.bits()));
      break;
    case 1:
      bytes.erase(at, 1 + random.bits() % 8);
      break;
    case 2:
      bytes.insert(at, tokens[random.bits() % tokens.size()]);
      break;
    default:
      bytes.replace(at, 1, tokens[random.bits() % tokens.size()]);
  }
  if (bytes.size() > 8 && random.bits() % 4 != 0) {  // so that most get past the length check
    bytes[8] = static_cast<char>(bytes[8] + bytes.size() - size_before);
  }
}

}  // namespace

TEST_CASE("npy: a faulty file is refused with its cause") {
  const auto refused = [](const std::string& bytes, const char* cause) {
    check_refused([&] { parse_npy(bytes); }, {cause, "a.npy: "});
  };
  refused("", "is empty");
  refused("1,2\n3,4\n", "not a .npy file");
  refused("\x80\x04", "pickle");
  refused("\x93NUMPY\x04\x01", "version is 4.1");
  refused("\x93NUMPY\x02" + std::string{0, 0, 0, 0, 127}, "expected at most 65535");
  refused(npy_array("'<f8'", "(2,)", 16).substr(0, 30), "cut off in its header");
  refused(npy_array("'<f8'", "(2, 3)", 47), "47 bytes long; expected 48");
  refused(npy_array("'<f8'", "(2, 3)", 49), "49 bytes long; expected 48");
  refused(npy_array("'<f8'", "(1000000, 1000000)", 8), "expected 8000000000000");
  refused(npy_array("'<f8'", "(4294967296, 4294967296)", 0), "overflows");
  refused(npy_array("'<f8'", "(99999999999999999999,)", 0), "overflow");
  refused(npy_array("'<f8'", "(-1,)", 0), "at least 0");
  refused(npy_array("'<f8'", "((((1,),),),)", 8), "malformed");
  refused(npy_array("'<f8'", "(1, 1, 1)", 8), "3 dimensions");
  refused(npy_array("'<U2'", "(1,)", 8), "type is 'U2'");
  refused(npy_bytes("{'descr': '<f8', 'shape': ()}", 8), "lacks fortran_order");
  refused(npy_bytes("{'shape': (), 'shape': ()}", 8), "once each");
  check_refused([] { parse_npy<float>(npy_array("'<f8'", "()", 0) + std::string(8, 'w')); },
                {"range of float"});
  check_refused([] { read_npy("no such file.npy"); }, {"no such file.npy: cannot be read"});
}

TEST_CASE("npy: headers of other writers are read") {
  const std::string header = R"({"shape":(2L,3L),"fortran_order":True,"descr":"f4"})";
  CHECK(gap(parse_npy(npy_bytes(header, 24)), MatrixXd::Zero(2, 3)) == 0);
  CHECK(parse_npy(npy_array("'<f8'", "(1000000000000, 0)", 0)).size() == 0);
}

TEST_CASE("npy: a mutated file is read or refused") {
  const long long rounds = fuzz_rounds(3000);
  const Names seeds{npy_array("'<f8'", "(2, 1)", 16),
                    npy_array("'>i2'", "(3,)", 6),
                    npy_array("'<f4'", "()", 4),
                    npy_array("'|u1'", "(0, 4)", 0),
                    "\x93NUMPY\x02" + npy_array("'>f8'", "(1, 2)", 16).insert(10, 2, 0).substr(7),
                    detail::npy_preamble(4, "2, 2") + std::string(16, 'w')};
  Random random(1);
  long accepted = 0;
  for (long round = 0; round < rounds; ++round) {
    std::string bytes = seeds[random.bits() % seeds.size()];
    for (auto changes = 1 + random.bits() % 3; changes > 0; --changes) {
      mutate_npy(bytes, random);
    }
    try {
      const Index size = round % 2 == 0 ? parse_npy(bytes).size() : parse_npy<float>(bytes).size();
      REQUIRE(size < std::ssize(bytes));
      ++accepted;
    } catch (const FileError&) {
      continue;  // refusing is as good as reading
    }
  }
  CHECK(accepted > rounds / 100);
}

#if __has_include(<spawn.h>)
TEST_CASE("npy: NumPy reads our files and we read its own") {
  const char* python = std::getenv("MODCOMB_PYTHON");  // NOLINT(concurrency-mt-unsafe)
  if (python == nullptr || *python == '\0') {
    std::cout << "SKIPPED: MODCOMB_PYTHON does not name a Python with NumPy\n";
    return;
  }
  const detail::TemporaryFolder folder;
  const MatrixXd table{{0, 1, 2}, {3, 4, 5}};
  write_npy(folder.file("double.npy"), table / 7);
  write_npy(folder.file("float.npy"), (table / 7).cast<float>());
  write_npy(folder.file("vector.npy"), table.row(0).transpose() / 7);
  write_npy(folder.file("empty.npy"), MatrixXd(0, 3));
  CHECK(gap(read_npy(folder.file("double.npy")), table / 7) == 0);

  const auto outcome =
      detail::run_program({python, MODCOMB_TESTS_DIR "/data/numpy_peer.py", folder.file("")}, 120);
  INFO(outcome.last_words);
  REQUIRE(outcome.failure.empty());

  int tables = 0;
  for (const auto& entry : std::filesystem::directory_iterator(folder.file(""))) {
    if (const std::string name = entry.path().filename(); name.starts_with("table-")) {
      INFO(name);
      const MatrixXd expected = table.array() - (name.starts_with("table-u") ? 0 : 3);
      CHECK(gap(read_npy(entry), expected) == 0);
      CHECK(gap(read_npy<float>(entry).cast<double>(), expected) == 0);
      ++tables;
    }
  }
  CHECK(tables == 120);
  CHECK(gap(read_npy(folder.file("scalar.npy")), column({2.5})) == 0);
  CHECK(gap(read_npy(folder.file("flags.npy")), column({1, 0, 1})) == 0);
  CHECK(gap(read_npy(folder.file("long.npy")).col(2), grid(10'000, 2, 29'999)) == 0);
  check_refused([&] { read_npy(folder.file("complex.npy")); }, {"is complex"});
  check_refused([&] { read_npy(folder.file("object.npy")); }, {"pickled"});
  check_refused([&] { read_npy(folder.file("structured.npy")); }, {"is structured"});
  check_refused([&] { read_npy(folder.file("archive.npz")); }, {"zip archive"});
}
#endif

}  // namespace modcomb::testing
