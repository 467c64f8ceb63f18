#include <fstream>
#include <modcomb/io/csv.hpp>
#include <modcomb/io/model_file.hpp>
#include <modcomb/io/npy.hpp>
#include <modcomb/io/report.hpp>

#include "support/system.hpp"
#include "support/testing.hpp"

#ifdef MODCOMB_TESTS_ON_POSIX
namespace modcomb::testing {
namespace {

namespace fs = std::filesystem;
using FileStatus = struct ::stat;

constexpr uid_t other_user = 54'321;
constexpr gid_t other_group = 54'322;

void save_text(const fs::path& path, const std::string& contents) {
  detail::replace_file(path, [&](std::ostream& out) { out << contents; });
}

/// The message of the `FileError`, or "saved".
std::string outcome_of_saving(const fs::path& path, const std::string& contents) {
  try {
    save_text(path, contents);
  } catch (const FileError& error) {
    return error.what();
  }
  return "saved";
}

FileStatus status_of_file(const fs::path& path) {
  FileStatus status{};
  REQUIRE(::stat(path.c_str(), &status) == 0);
  return status;
}

Index files_beside(const ScratchFile& file) {
  return std::distance(fs::directory_iterator(file.path.parent_path()), {}) - 1;
}

/// Whether `holds` is true for a user without root's rights, in the folder of `file`.
bool holds_without_root(const ScratchFile& file, const std::function<bool()>& holds) {
  return in_child_process([&] {
           fs::current_path(file.path.parent_path());
           const bool is_plain_user =
               ::geteuid() != 0 || (::setgid(other_group) == 0 && ::setuid(other_user) == 0);
           return is_plain_user && holds() ? 0 : 1;
         }) == "exit 0";
}

std::vector<std::function<void(const fs::path&)>> all_file_writers() {
  const Trajectory run{MatrixXd(grid(20, 0, -3).array().exp())};
  DynamicalModel model{LeastSquares{}};
  model.fit(run);
  return {[=](const fs::path& path) { write_csv(path, run.states); },
          [=](const fs::path& path) { write_npy(path, run.states); },
          [=](const fs::path& path) { save_model(path, model); },
          [=](const fs::path& path) { write_report(path, model, run); }};
}

}  // namespace

TEST_CASE("saving: every writer refuses a read-only file, and follows a link to a new one") {
  for (const auto& write : all_file_writers()) {
    const ScratchFile file("result");
    const fs::path link = file.path.parent_path() / "links" / "latest";
    fs::create_directory(link.parent_path());
    fs::create_symlink("../result", link.parent_path() / "second");
    fs::create_symlink("second", link);
    write(link);
    CHECK(fs::is_symlink(link));
    CHECK(!file.read().empty());

    file.write("old");
    fs::permissions(file.path, fs::perms{0444});
    check_refused([&] { write(file.path); }, {"result: is read-only"});
    check_refused([&] { write(link); }, {"latest: is read-only"});
    CHECK(file.read() == "old");
    CHECK(files_beside(file) == 1);
  }
}

TEST_CASE("saving: what cannot become a file is refused with its cause") {
  const ScratchFile file("loop");
  const fs::path folder = file.path.parent_path();
  fs::create_symlink("loop", file.path);
  fs::create_symlink("missing/file", folder / "astray");
  REQUIRE(::mkfifo((folder / "pipe").c_str(), 0600) == 0);
  CHECK(mentions(outcome_of_saving(file.path, "new"), {"loop: is a link that cannot be followed"}));
  CHECK(mentions(outcome_of_saving(folder / "astray", "new"), {"expected a folder that exists"}));
  CHECK(mentions(outcome_of_saving(folder / "pipe", "new"), {"not a regular file"}));
  CHECK(mentions(outcome_of_saving(folder, "new"), {"not a regular file"}));
  CHECK(fs::is_symlink(folder / "astray"));
  CHECK(files_beside(file) == 2);
}

TEST_CASE("saving: a file keeps its owner, group and permissions") {
  const mode_t mode = GENERATE(0600, 0664, 0751);
  const ScratchFile file("result");
  file.write("old");
  fs::permissions(file.path, fs::perms{mode});
  if (::geteuid() == 0) {
    REQUIRE(::chown(file.path.c_str(), other_user, other_group) == 0);
  }
  const FileStatus before = status_of_file(file.path);
  std::ifstream reader(file.path);
  save_text(file.path, "new");
  const FileStatus after = status_of_file(file.path);
  CHECK(file.read() == "new");
  CHECK(after.st_uid == before.st_uid);
  CHECK(after.st_gid == before.st_gid);
  CHECK(after.st_mode == before.st_mode);
  CHECK(reader.get() == 'o');  // the file was swapped in one step, not written into
}

TEST_CASE("saving: a new file has the permissions that the umask leaves") {
  const ScratchFile file("result");
  const mode_t before = ::umask(027);
  save_text(file.path, "new");
  ::umask(before);
  CHECK(fs::status(file.path).permissions() == fs::perms{0640});
}

TEST_CASE("saving: a file that may not be written is refused, though its folder may") {
  const ScratchFile file("result");
  file.write("old");
  fs::permissions(file.path.parent_path(), fs::perms::all);
  // Only root can set up a second user. Otherwise it is the owner who lacks the permission.
  fs::permissions(file.path, fs::perms{::geteuid() == 0 ? 0644U : 0464U});
  CHECK(holds_without_root(
      file, [] { return mentions(outcome_of_saving("result", "new"), {"cannot be written"}); }));
  CHECK(file.read() == "old");
}

TEST_CASE("saving: another user's file is not taken over") {
  if (::geteuid() != 0) {
    std::cout << "SKIPPED: only root can set up a second user\n";
    return;
  }
  const ScratchFile file("result");
  file.write("old");
  fs::permissions(file.path.parent_path(), fs::perms::all);
  fs::permissions(file.path, fs::perms{0666});
  CHECK(holds_without_root(file, [] {
    return mentions(outcome_of_saving("result", "new"), {"cannot keep its owner", "remove it"});
  }));
  CHECK(file.read() == "old");
  CHECK(files_beside(file) == 0);
}

TEST_CASE("saving: a file in a read-only folder is refused") {
  const ScratchFile file("result");
  file.write("old");
  fs::permissions(file.path, fs::perms{0666});
  fs::permissions(file.path.parent_path(), fs::perms{0555});
  CHECK(holds_without_root(file, [] {
    return mentions(outcome_of_saving("result", "new"), {"result: cannot be written", "folder"});
  }));
  fs::permissions(file.path.parent_path(), fs::perms::owner_all);
  CHECK(file.read() == "old");
}

TEST_CASE("saving: a file with another hard link is refused") {
  const ScratchFile file("result");
  file.write("old");
  fs::create_hard_link(file.path, file.path.parent_path() / "twin");
  CHECK(mentions(outcome_of_saving(file.path, "new"), {"2 hard links", "remove it"}));
  CHECK(file.read() == "old");
  CHECK(fs::hard_link_count(file.path) == 2);
}

#ifdef __linux__
TEST_CASE("saving: a file keeps its access control list") {
  struct Entry {
    std::uint16_t tag;
    std::uint16_t permissions;
    std::uint32_t id = ~0U;
  };
  // Linux's layout on a little-endian machine: the owner, one more user, the group, mask and
  // others.
  const struct {
    std::uint32_t version = 2;
    std::array<Entry, 5> entries{{{1, 6}, {2, 6, other_user}, {4, 0}, {16, 6}, {32, 0}}};
  } list;
  const char* const name = "system.posix_acl_access";
  const ScratchFile file("result");
  file.write("old");
  if (::setxattr(file.path.c_str(), name, &list, sizeof list, 0) != 0) {
    std::cout << "SKIPPED: this file system has no access control lists\n";
    return;
  }
  save_text(file.path, "new");
  CHECK(file.read() == "new");
  CHECK(::getxattr(file.path.c_str(), name, nullptr, 0) == sizeof list);

  // Nor does a file gain the list that its folder gives to new ones.
  const fs::path folder = file.path.parent_path();
  REQUIRE(::removexattr(file.path.c_str(), name) == 0);
  REQUIRE(::setxattr(folder.c_str(), "system.posix_acl_default", &list, sizeof list, 0) == 0);
  fs::permissions(file.path, fs::perms{0600});
  save_text(file.path, "newer");
  CHECK(::getxattr(file.path.c_str(), name, nullptr, 0) < 0);
  CHECK(fs::status(file.path).permissions() == fs::perms{0600});
}
#endif

TEST_CASE("saving: a failed write leaves the old file whole") {
  const std::string old(GENERATE(10, 5000, 300'000), 'o');
  const ScratchFile file("result");
  file.write(old);
  // A limit on the size of files stands in for a full disk.
  CHECK(in_child_process([&] {
          std::signal(SIGXFSZ, SIG_IGN);
          const rlimit limit{1000, 1000};
          ::setrlimit(RLIMIT_FSIZE, &limit);
          const std::string message = outcome_of_saving(file.path, std::string(200'000, 'n'));
          return mentions(message, {"not be written whole"}) ? 0 : 1;
        }) == "exit 0");
  CHECK((file.read() == old));

  const auto gives_up = [](std::ostream& out) {
    out << std::string(200'000, 'n');
    throw std::range_error("gave up");
  };
  CHECK_THROWS_AS(detail::replace_file(file.path, gives_up), std::range_error);
  CHECK((file.read() == old));
  CHECK(files_beside(file) == 0);
}

TEST_CASE("saving: /dev/stdout adds to the log that the output goes to") {
  const std::string name = GENERATE("/dev/stdout", "/dev/fd/1", "link");
  const int append = GENERATE(0, O_APPEND);
  const ScratchFile log("log");
  log.write("earlier\n");
  fs::create_symlink("/dev/stdout", log.path.parent_path() / "link");
  CHECK(in_child_process([&] {
          fs::current_path(log.path.parent_path());
          const detail::Descriptor output(log.path, O_WRONLY | append);
          if (::dup2(output.number(), STDOUT_FILENO) < 0) {
            return 1;
          }
          ::lseek(STDOUT_FILENO, 0, append == 0 ? SEEK_END : SEEK_SET);
          std::fputs("before ", stdout);
          write_csv(name, MatrixXd{{1, 2}});
          std::fputs("after\n", stdout);
          return std::fflush(stdout);
        }) == "exit 0");
  CHECK(log.read() == "earlier\nbefore 1,2\nafter\n");
}

TEST_CASE("saving: a descriptor that was opened for reading is refused") {
  const ScratchFile file("input");
  file.write("old");
  const detail::Descriptor input(file.path, O_RDONLY);
  CHECK(mentions(outcome_of_saving(detail::text("/dev/fd/", input.number()), "new"),
                 {"could not be written"}));
  CHECK(file.read() == "old");
}

}  // namespace modcomb::testing
#endif
