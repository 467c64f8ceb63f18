#include "support/fuzzing.hpp"

#ifdef MODCOMB_HAS_MATIO

#include <modcomb/compat/matlab.hpp>
#include <modcomb/io/logs.hpp>

namespace modcomb::testing {
namespace {

struct MatVersion {
  mat_ft format;
  matio_compression compression;
};

constexpr std::array<MatVersion, 4> mat_versions{{{MAT_FT_MAT4, MAT_COMPRESSION_NONE},
                                                  {MAT_FT_MAT5, MAT_COMPRESSION_NONE},
                                                  {MAT_FT_MAT5, MAT_COMPRESSION_ZLIB},
                                                  {MAT_FT_MAT73, MAT_COMPRESSION_ZLIB}}};

matvar_t* mat_matrix(const char* name, MatrixXd values) {
  std::array<std::size_t, 2> extents{static_cast<std::size_t>(values.rows()),
                                     static_cast<std::size_t>(values.cols())};
  return Mat_VarCreate(name, MAT_C_DOUBLE, MAT_T_DOUBLE, 2, extents.data(), values.data(), 0);
}

void write_mat(const std::filesystem::path& path, MatVersion version,
               const std::vector<matvar_t*>& variables) {
  mat_t* const file = Mat_CreateVer(path.c_str(), nullptr, version.format);
  for (matvar_t* const variable : variables) {
    REQUIRE(Mat_VarWrite(file, variable, version.compression) == 0);
    Mat_VarFree(variable);
  }
  Mat_Close(file);
}

void write_sample_mat(const std::filesystem::path& path, MatVersion version) {
  std::array<std::size_t, 2> extents{1, 3};
  std::array<std::int16_t, 3> counts{-1, 0, 300};
  std::string word = "abc";
  std::vector variables{
      mat_matrix("data", MatrixXd{{1, 4}, {2, 5}, {3, 6}}),
      mat_matrix("wide", MatrixXd{{1, 2, 3}, {7, 8, 9}}), mat_matrix("Ts", column({0.25})),
      Mat_VarCreate("counts", MAT_C_INT16, MAT_T_INT16, 2, extents.data(), counts.data(), 0),
      Mat_VarCreate("title", MAT_C_CHAR, MAT_T_UINT8, 2, extents.data(), word.data(), 0)};
  if (version.format != MAT_FT_MAT4) {
    std::array<const char*, 1> fields{"speed"};
    extents = {1, 2};
    matvar_t* const runs = Mat_VarCreateStruct("runs", 2, extents.data(), fields.data(), 1);
    Mat_VarSetStructFieldByIndex(runs, 0, 0, mat_matrix(nullptr, column({0.5, 1.5})));
    Mat_VarSetStructFieldByIndex(runs, 0, 1, mat_matrix(nullptr, column({2.5, 3.5})));
    variables.push_back(runs);
  }
  write_mat(path, version, variables);
}

TEST_CASE("a MATLAB file of each version gives its vectors, columns and fields") {
  for (const MatVersion version : mat_versions) {
    const ScratchFile file("rig.mat");
    write_sample_mat(file.path, version);
    const DataTable table = read_mat(file.path);
    CHECK(table.numbers("data(:,2)") == column({4, 5, 6}));
    CHECK(table.numbers("wide(2,:)") == column({7, 8, 9}));
    CHECK(table.numbers("counts") == column({-1, 0, 300}));
    CHECK((version.format == MAT_FT_MAT4 || table.numbers("runs(2).speed") == column({2.5, 3.5})));
    CHECK(table.stated_time_step() == 0.25);
    CHECK(mentions(table.notes().at(0), {"\"title\""}));
    check_refused([&] { return table.numbers("data"); }, {"data(:,1)"});
    check_refused([&] { return read_table(file.path); }, {"MATLAB", "read_mat"});
  }
}

TEST_CASE("a field of a MATLAB struct gets the clock of that struct") {
  const auto run = [](const char* name, const char* clock, const MatrixXd& values) {
    std::array<std::size_t, 2> extents{1, 1};
    std::array<const char*, 2> fields{clock, "y"};
    matvar_t* const variable = Mat_VarCreateStruct(name, 2, extents.data(), fields.data(), 2);
    Mat_VarSetStructFieldByIndex(variable, 0, 0, mat_matrix(nullptr, values));
    Mat_VarSetStructFieldByIndex(variable, 1, 0, mat_matrix(nullptr, column({5, 6, 7})));
    return variable;
  };
  const ScratchFile file("rig.mat");
  write_mat(file.path, mat_versions[1],
            {run("a", "t", grid(3, 0, 2)), run("b", "t", grid(3, 0, 4)),
             run("c", "Ts", column({3})), run("d", "fs", column({0.25}))});
  for (double step = 1; const char* name : {"a.y", "b.y", "c.y", "d.y"}) {
    CHECK(read_measurements({read_mat(file.path)}, {{name}}).format.time_step == step++);
  }
}

TEST_CASE("a MATLAB file that is cut off, or unpacks past the limit, is refused") {
  for (const MatVersion version : mat_versions) {
    const ScratchFile file("rig.mat");
    write_mat(file.path, version, {mat_matrix("zeros", MatrixXd::Zero(50'000, 1))});
    CHECK(read_mat(file.path).numbers(0).size() == 50'000);
    check_refused([&] { return read_mat(file.path, {.max_bytes = 300'000}); },
                  {"at most 300000", "max_bytes"});
    file.write(file.read().substr(0, file.read().size() - 9));
    check_refused([&] { return read_mat(file.path); }, {"cut off"});
  }
}

TEST_CASE("a MATLAB file that claims more rows than it holds is refused") {
  // Where each version has the rows of its first variable.
  for (const auto& [version, offset] : {std::pair{mat_versions[0], 4}, {mat_versions[1], 160}}) {
    const ScratchFile file("rig.mat");
    write_mat(file.path, version, {mat_matrix("x", column({1, 2, 3}))});
    std::string bytes = file.read();
    REQUIRE(bytes[offset] == 3);
    for (const char* rows : {"\x04", "\xFF\xFF\xFF\x7F"}) {
      file.write(bytes.replace(offset, std::strlen(rows), rows));
      check_refused([&] { return read_mat(file.path); }, {"claims more than it holds"});
    }
  }
}

TEST_CASE("a mutated MATLAB file is read or refused") {
  const ScratchFile file("rig.mat");
  Random random(11);
  for (const MatVersion version : mat_versions) {
    write_sample_mat(file.path, version);
    const std::string whole = file.read();
    for (long long round = 0; round < fuzz_rounds(400) / 4; ++round) {
      std::string bytes = whole;
      for (auto edits = 1 + random.bits() % (2 + bytes.size() / 1000); edits > 0; --edits) {
        bytes[random.bits() % bytes.size()] =
            static_cast<char>(random.bits() % 2 == 0 ? random.bits() : 0xFF);
      }
      file.write(bytes);
      try {
        const DataTable table = read_mat(file.path, {.max_bytes = 1'000'000});
        REQUIRE(table.numbers(table.cols() - 1).size() <= 125'000);
      } catch (const FileError&) {  // NOLINT(bugprone-empty-catch): anything else escapes
      }
    }
  }
}

TEST_CASE("the public MATLAB files read as they are") {
  const auto folder = data_file("logs");
  if (!folder) {
    return;
  }
  const DataTable stage = read_mat(*folder / "emps_v5.mat");
  CHECK((stage.numbers("t").size() == 24'841 && stage.numbers("qm").size() == 24'841));
  CHECK(std::abs(stage.numbers("vir")(0) - 2.53862809) < 1e-8);
  const DataTable robot = read_mat(*folder / "soft_robot_v73.mat");
  CHECK((robot.cols() == 7 && robot.numbers("zn").size() == 16'782 &&
         robot.numbers("zn")(0) == 2498));
}

}  // namespace
}  // namespace modcomb::testing

#else

TEST_CASE("MATLAB files") { std::cout << "SKIPPED: matio is not installed\n"; }

#endif
