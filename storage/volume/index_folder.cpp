#include "storage/volume/index_folder.h"

#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <fstream>

#include "core/base/packing.h"
#include "core/base/text.h"
#include "storage/volume/format.h"

namespace ringcast::storage {
namespace {

namespace fs = std::filesystem;

constexpr const char* kMarker = "RINGCAST";
constexpr const char* kJournal = "purges";
constexpr const char* kDevicePath = "DEVICE";
constexpr std::string_view kIndexPrefix = "drive-";
constexpr std::string_view kFormatLine = "\nformat ";
constexpr std::uintmax_t kMaxFileBytes = kGiB;

std::string text_in(const fs::path& file) {
  std::error_code error;
  const std::uintmax_t size = fs::file_size(file, error);
  std::string text(size <= kMaxFileBytes ? size : 0, '\0');
  text.resize(std::ifstream(file, std::ios::binary).read(text.data(), std::ssize(text)).gcount());
  return text;
}

}  // namespace

void IndexFolder::take(PurgeJournal& journal, bool is_ours, bool may_overwrite) {
  const std::lock_guard lock(mutex_);
  if (lock_ && lock_->fault() == 0) return;
  if (mkdir(path_.c_str(), 0700) != 0 && errno != EEXIST) {
    if (is_disk_fault(errno)) return;
    throw Refused(path_, describe_errno(errno));
  }
  if (lock_.emplace(path_, O_RDONLY | O_DIRECTORY).fault() != 0) return;
  try {
    if (access(path_.c_str(), W_OK) != 0 && !is_disk_fault(errno))
      throw Refused(path_, describe_errno(errno));
    check_marker(is_ours, may_overwrite);
  } catch (const Refused&) {
    lock_.reset();
    throw;
  }
  load(journal);
}

void IndexFolder::check_marker(bool is_ours, bool may_overwrite) {
  std::error_code error;
  const std::string marker = text_in(path_ / kMarker);
  const std::size_t line = marker.find(kFormatLine);
  const auto format = line == std::string::npos
                          ? std::nullopt
                          : parse_digits(trim(std::string_view(marker).substr(line + kFormatLine.size())));
  if (format == kIndexFormat) return;
  if (format > kIndexFormat && !may_overwrite)
    throw Refused(path_, too_new(format.value_or(0), kIndexFormat));
  if (!is_ours && !may_overwrite && !fs::exists(path_ / kMarker, error)) {
    for (const auto& file : fs::directory_iterator(path_, error)) {
      if (file.path().filename() != "lost+found")
        throw Refused(path_, "it holds something else. Name an empty folder, or give --flash-overwrite");
    }
  }
  std::ofstream(path_ / kMarker) << "This folder is the index of a Ringcast flash cache." << kFormatLine
                                 << kIndexFormat << '\n';
}

bool IndexFolder::is_usable() {
  const std::lock_guard lock(mutex_);
  return lock_ && lock_->fault() == 0;
}

std::string IndexFolder::index_of(std::uint64_t drive) const { return path_ / concat(kIndexPrefix, drive); }

void IndexFolder::claim(std::uint64_t drive, const std::string& device_path,
                        const std::set<std::uint64_t>& in_use) {
  const std::lock_guard lock(mutex_);
  std::error_code error;
  std::vector<fs::path> replaced;
  for (const auto& each : fs::directory_iterator(path_, error)) {
    const auto is_its = [&](std::uint64_t id) { return each.path() == index_of(id); };
    if (each.path().filename().string().starts_with(kIndexPrefix) && !is_its(drive) &&
        std::ranges::none_of(in_use, is_its) && text_in(each.path() / kDevicePath) == device_path)
      replaced.push_back(each.path());
  }
  for (const fs::path& each : replaced) fs::remove_all(each, error);
  mkdir(index_of(drive).c_str(), 0700);
  std::ofstream(fs::path(index_of(drive)) / kDevicePath) << device_path;
}

// A record that is torn ends the file.
void IndexFolder::load(PurgeJournal& journal) {
  const std::string bytes = text_in(path_ / kJournal);
  std::string_view rest = bytes;
  while (const auto record = take_record(rest)) {
    auto purge = unpack<Purge>(*record);
    if (!purge) return;
    saved_purge_ = purge->id;
    journal.restore(std::make_shared<const Purge>(std::move(*purge)));
  }
  if (rest.empty() && !bytes.empty()) journal_bytes_ = bytes.size();
}

bool IndexFolder::save(const PurgeJournal& journal) {
  const std::lock_guard lock(mutex_);
  if (!lock_ || lock_->fault() != 0) return false;
  const bool appends = journal_bytes_ && *journal_bytes_ < 2 * PurgeJournal::kMaxBytes;
  const std::vector<PurgePtr> purges = journal.after(appends ? saved_purge_ : 0);
  if (purges.empty()) return true;
  std::string records;
  for (const PurgePtr& purge : purges) records += as_record(pack(*purge));
  const std::uint64_t before = appends ? journal_bytes_.value_or(0) : 0;
  journal_bytes_.reset();
  if (!(appends ? write_and_sync(path_ / kJournal, O_APPEND, records) : replace(kJournal, records)))
    return false;
  journal_bytes_ = before + records.size();
  saved_purge_ = purges.back()->id;
  return true;
}

bool IndexFolder::replace(const std::string& name, std::string_view records) const {
  return replace_file(path_ / name, records);
}

std::optional<std::string> IndexFolder::read_file(const std::string& name) const {
  const std::string bytes = text_in(path_ / name);
  std::string_view rest = bytes;
  const auto record = take_record(rest);
  return record ? std::optional(std::string(*record)) : std::nullopt;
}

bool IndexFolder::write_file(const std::string& name, std::string_view bytes) const {
  return replace(name, as_record(bytes));
}

}  // namespace ringcast::storage
