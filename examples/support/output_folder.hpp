#pragma once

// Puts the files of a run into the output folder, and loses nothing that is there.
//
// A run is written as a draft, which one rename turns into FOLDER/modcomb-runs/NUMBER. That never
// changes again. FOLDER itself gets copies of the newest run. The only files ever removed are such
// copies, and only while they equal their originals byte for byte.

#include <algorithm>
#include <cerrno>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <map>
#include <modcomb/core/files.hpp>
#include <optional>
#include <random>
#include <set>
#include <sstream>
#include <string>
#include <utility>
#include <vector>

#include "folder_guards.hpp"

namespace example {

namespace fs = std::filesystem;

inline std::string bytes_of(const fs::path& path) {
  std::string bytes(fs::file_size(path), '\0');
  if (!std::ifstream(path, std::ios::binary).read(bytes.data(), std::ssize(bytes))) {
    modcomb::detail::refuse_file(path, "cannot be read");
  }
  return bytes;
}

inline void write_bytes(const fs::path& path, const std::string& bytes) {
  modcomb::detail::replace_file(path, [&](std::ostream& file) { file << bytes; });
}

/// False if either is no file that can be read.
inline bool have_same_bytes(const fs::path& one, const fs::path& other) {
  try {
    return fs::file_size(one) == fs::file_size(other) && bytes_of(one) == bytes_of(other);
  } catch (const std::exception&) {
    return false;
  }
}

class OutputFolder {
 public:
  /// `inputs` are the files that the run reads. Nothing is created before the first `draft`.
  OutputFolder(fs::path folder, std::vector<fs::path> inputs)
      : folder_(std::move(folder)), runs_(folder_ / "modcomb-runs"), inputs_(std::move(inputs)) {}

  OutputFolder(const OutputFolder&) = delete;
  OutputFolder& operator=(const OutputFolder&) = delete;

  /// Removes what a run that failed has created.
  ~OutputFolder() {
    std::error_code ignored;
    if (!draft_name_.empty()) {
      fs::remove_all(runs_ / draft_name_, ignored);
      fs::remove_all(folder_ / draft_name_, ignored);
    }
    for (const fs::path& path : created_) {
      fs::remove(path, ignored);  // only if it is empty
    }
  }

  /// Throws unless results can be written, and leaves nothing behind.
  void check_writable() const {
    for (const fs::path& path : {folder_, runs_}) {
      const std::vector<fs::path> missing = missing_folders(path);
      const fs::path probe = (missing.empty() ? path : missing.back().parent_path()) /
                             (".modcomb-probe-" + std::to_string(std::random_device{}()));
      const bool is_written = (std::ofstream(probe) << ' ').flush().good();
      const std::string cause = std::generic_category().message(errno);
      std::error_code ignored;
      fs::remove(probe, ignored);
      if (!is_written) {
        modcomb::detail::refuse_file(path, "cannot take the results (", cause,
                                     "); expected --output to name a folder that can be written");
      }
    }
  }

  /// The folder to write the run's files into. From the first call on, other runs wait to write.
  fs::path draft() {
    if (draft_name_.empty()) {
      created_ = missing_folders(runs_);
      fs::create_directories(folder_);
      lock_.emplace(folder_);
      fs::create_directories(runs_);
      remove_drafts_of_killed_runs();
      draft_name_ = std::string(draft_prefix) + std::to_string(std::random_device{}());
      fs::create_directory(runs_ / draft_name_);
    }
    return runs_ / draft_name_;
  }

  /// Says that the run uses a saved model. It then adds to the results of that model.
  void set_loaded_model(std::string bytes) { loaded_model_ = std::move(bytes); }

  /// Makes the draft, if there is one, the newest run, and prints where its files are.
  void publish() {
    if (draft_name_.empty()) {
      return;
    }
    const std::set<fs::path> names = results_in(draft());
    const Runs runs = earlier_runs();
    if (loaded_model_) {
      write_bytes(draft() / loaded_name, *loaded_model_);
      keep_validation_errors(runs);
    }
    const std::set<fs::path> outdated = outdated_files(names, runs);
    const auto obstacle = std::ranges::find_if(
        outdated, [&](const fs::path& name) { return !is_spare_copy(name, runs); });
    const std::string number = std::to_string(runs.empty() ? 1 : runs.begin()->first + 1);
    const fs::path run =
        runs_ / (std::string(3 - std::min(number.size(), std::size_t{3}), '0') + number);
    if (obstacle == outdated.end()) {
      publish_with_copies(run, names, outdated);
      print_files(folder_, names);
      std::cout << "This run is also kept in " << run.string() << ", beside any earlier ones.\n";
    } else {
      fs::rename(draft(), run);
      std::cout
          << "\nNote: " << (folder_ / *obstacle).string()
          << " is an input, or is not as a run left it. So nothing beside it was changed, and "
             "the results are only in "
          << run.string() << ".\n";
      print_files(run, names);
    }
  }

 private:
  using Runs = std::map<unsigned long long, fs::path, std::greater<>>;  // the newest first

  static constexpr const char* draft_prefix = ".modcomb-unfinished-";
  static constexpr const char* loaded_name = "loaded_model.json";

  /// The path and those of its parents that do not exist, the innermost first.
  static std::vector<fs::path> missing_folders(fs::path path) {
    std::vector<fs::path> missing;
    std::error_code ignored;
    for (; path.has_relative_path() &&
           fs::symlink_status(path, ignored).type() == fs::file_type::not_found;
         path = path.parent_path()) {
      missing.push_back(path);
    }
    return missing;
  }

  static std::set<fs::path> results_in(const fs::path& run) {
    std::set<fs::path> names;
    std::error_code unreadable;
    for (const fs::path& file : fs::directory_iterator(run, unreadable)) {
      if (fs::is_regular_file(file) && file.filename() != loaded_name &&
          !file.filename().string().starts_with('.')) {
        names.insert(file.filename());
      }
    }
    return names;
  }

  static void print_files(const fs::path& folder, const std::set<fs::path>& names) {
    for (const fs::path& name : names) {
      std::cout << "Wrote " << (folder / name).string() << '\n';
    }
  }

  void remove_drafts_of_killed_runs() const {
    for (const fs::path& folder : {folder_, runs_}) {
      std::error_code ignored;
      for (const fs::path& entry : fs::directory_iterator(folder, ignored)) {
        if (entry.filename().string().starts_with(draft_prefix)) {
          fs::remove_all(entry, ignored);
        }
      }
    }
  }

  [[nodiscard]] Runs earlier_runs() const {
    Runs runs;
    for (const fs::path& entry : fs::directory_iterator(runs_)) {
      const std::string name = entry.filename().string();
      if (name.size() < 19 && name.find_first_not_of("0123456789") == std::string::npos) {
        runs[std::stoull(name)] = entry;
      }
    }
    return runs;
  }

  [[nodiscard]] bool is_loaded_model(const fs::path& file) const {
    return have_same_bytes(file, runs_ / draft_name_ / loaded_name);
  }

  [[nodiscard]] bool has_loaded_model(const fs::path& run) const {
    return is_loaded_model(run / "model.json") || is_loaded_model(run / loaded_name);
  }

  /// Starts the new results.csv with the validation errors from the training of the loaded model.
  void keep_validation_errors(const Runs& runs) {
    const auto training = std::ranges::find_if(runs, [&](const auto& run) {
      return is_loaded_model(run.second / "model.json") && fs::exists(run.second / "results.csv");
    });
    const fs::path results = draft() / "results.csv";
    if (training == runs.end() || !fs::exists(results)) {
      return;
    }
    std::istringstream lines(bytes_of(training->second / "results.csv"));
    std::string kept;
    for (std::string line; std::getline(lines, line);) {
      const std::string name = line.substr(line.starts_with('"') ? 1 : 0);
      // An odd number of quotes means that an output's name goes on in the next line.
      if (name.starts_with("validation_") || name.starts_with("linear_validation_") ||
          std::ranges::count(kept, '"') % 2 == 1) {
        kept += line + '\n';
      }
    }
    std::string fresh = bytes_of(results);
    write_bytes(results, fresh.insert(fresh.find('\n') + 1, kept));
  }

  /// Whether the file of an earlier run belongs beside the new ones: it comes from the same model,
  /// or both runs only exported, under different prefixes.
  [[nodiscard]] bool belongs_beside(const std::set<fs::path>& names, const fs::path& file) const {
    const fs::path run = file.parent_path();
    return has_loaded_model(run) ||
           (!names.contains("results.csv") && !fs::exists(run / "results.csv") &&
            std::ranges::none_of(names,
                                 [&](const fs::path& name) { return name.stem() == file.stem(); }));
  }

  /// The files in the folder that have a new file's name, or would be taken for part of the new
  /// run.
  [[nodiscard]] std::set<fs::path> outdated_files(const std::set<fs::path>& names,
                                                  const Runs& runs) const {
    std::map<fs::path, std::vector<fs::path>> originals;  // by name, the newest first
    for (const auto& [number, run] : runs) {
      for (const fs::path& name : results_in(run)) {
        originals[name].push_back(run / name);
      }
    }
    std::set<fs::path> outdated = names;
    for (const auto& [name, files] : originals) {
      const fs::path copy = folder_ / name;
      const auto same = std::ranges::find_if(
          files, [&](const fs::path& file) { return have_same_bytes(copy, file); });
      if (!is_loaded_model(copy) &&
          !belongs_beside(names, same != files.end() ? *same : files[0])) {
        outdated.insert(name);
      }
    }
    std::erase_if(outdated, [&](const fs::path& name) {
      return !fs::exists(fs::symlink_status(folder_ / name));
    });
    return outdated;
  }

  /// Whether the file can go: it is a plain, writable copy from an earlier run, and no input.
  [[nodiscard]] bool is_spare_copy(const fs::path& name, const Runs& runs) const {
    const fs::path file = folder_ / name;
    const fs::file_status status = fs::symlink_status(file);
    std::error_code missing;
    const auto is_same_file = [&](const fs::path& other) {
      return fs::equivalent(file, other, missing);
    };
    return fs::is_regular_file(status) && fs::hard_link_count(file) == 1 &&
           (status.permissions() & fs::perms::owner_write) != fs::perms::none &&
           std::ranges::none_of(inputs_, is_same_file) &&
           std::ranges::any_of(runs, [&](const auto& run) {
             return !is_same_file(run.second / name) && have_same_bytes(file, run.second / name);
           });
  }

  /// All bytes are on the disk before the first visible change, and all old copies go before the
  /// first new one comes. So not even a power cut can mix two runs.
  void publish_with_copies(const fs::path& run, const std::set<fs::path>& names,
                           const std::set<fs::path>& outdated) {
    const fs::path copies = folder_ / draft_name_;
    fs::create_directory(copies);
    for (const fs::path& name : names) {
      write_bytes(copies / name, bytes_of(draft() / name));
    }
    const IgnoredSignal interrupt(SIGINT);
    const IgnoredSignal termination(SIGTERM);
    fs::rename(draft(), run);
    for (const fs::path& name : outdated) {
      fs::remove(folder_ / name);
    }
    for (const fs::path& name : names) {
      fs::rename(copies / name, folder_ / name);
    }
  }

  fs::path folder_;
  fs::path runs_;
  std::vector<fs::path> inputs_;
  std::optional<std::string> loaded_model_;
  std::optional<FolderLock> lock_;
  std::string draft_name_;         // empty before the first `draft`
  std::vector<fs::path> created_;  // the innermost first
};

}  // namespace example
