// A folder that holds the indexes of one or more drives, and a copy of the journal of purges.
#pragma once

#include <filesystem>
#include <set>

#include "storage/volume/locked_file.h"
#include "storage/volume/purge_journal.h"

namespace ringcast::storage {

// Thread-safe. Its calls block.
class IndexFolder {
 public:
  explicit IndexFolder(std::string path) : path_(std::move(path)) {}

  // The first call makes and locks it, and gives its purges to the journal. It must be empty or an index,
  // unless it `is_ours` or we `may_overwrite`. Throws Refused.
  void take(PurgeJournal& journal, bool is_ours, bool may_overwrite);
  // False if its disk is full or has failed.
  [[nodiscard]] bool is_usable();
  [[nodiscard]] const std::filesystem::path& path() const { return path_; }

  // The folder for the index of the drive with this id.
  [[nodiscard]] std::string index_of(std::uint64_t drive) const;
  // Notes that the drive is now at that path, and removes the indexes of others that were, but for those
  // `in_use`.
  void claim(std::uint64_t drive, const std::string& device_path, const std::set<std::uint64_t>& in_use);

  // True once the journal as it is now will outlast a power cut.
  bool save(const PurgeJournal& journal);
  // A file that is replaced whole, and checked. Nothing if it is missing or damaged.
  [[nodiscard]] std::optional<std::string> read_file(const std::string& name) const;
  bool write_file(const std::string& name, std::string_view bytes) const;  // NOLINT(modernize-use-nodiscard)

 private:
  void check_marker(bool is_ours, bool may_overwrite);
  void load(PurgeJournal& journal);
  bool replace(const std::string& name, std::string_view records) const;

  const std::filesystem::path path_;
  std::mutex mutex_;
  std::optional<LockedFile> lock_;
  std::uint64_t saved_purge_ = 0;
  std::optional<std::uint64_t> journal_bytes_;  // Nothing if the file must be written anew.
};

using FolderPtr = std::shared_ptr<IndexFolder>;

}  // namespace ringcast::storage
