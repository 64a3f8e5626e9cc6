#include "storage/volume/saved_titles.h"

#include <condition_variable>

#include "core/base/packing.h"
#include "storage/volume/named_thread.h"

namespace ringcast::storage {
namespace {

constexpr const char* kTitlesFile = "titles";
constexpr std::size_t kMaxSavedTitles = 100'000;
constexpr double kTitlesBytesPerSecond = 16 * kKiB;
constexpr double kLeastTitlesInterval = 2;

struct SavedTitles {
  ring::Memory memory;
  std::vector<std::uint8_t> homes;  // One for each ring.

  static void members(auto& self, auto& each) {
    each(self.memory, self.homes);
    for (auto& habits : self.memory.habits) each(habits.finer);
  }
};

std::string encode_titles(const ring::Memory& memory) {
  std::vector<std::uint8_t> homes;
  homes.reserve(memory.rings.size());
  for (const ring::SavedRing& ring : memory.rings) homes.push_back(ring.facts.home);
  const auto& [segments, files, singles] = memory.habits;
  return pack(memory, homes, segments.finer, files.finer, singles.finer);
}

}  // namespace

std::optional<ring::Memory> read_titles(const IndexFolder& folder) {
  auto saved = unpack<SavedTitles>(folder.read_file(kTitlesFile).value_or(""));
  if (!saved || saved->homes.size() != saved->memory.rings.size()) return std::nullopt;
  for (std::size_t i = 0; i < saved->homes.size(); ++i) saved->memory.rings[i].facts.home = saved->homes[i];
  return std::move(saved->memory);
}

void write_titles(const IndexFolder& folder, const ring::Memory& memory) {
  folder.write_file(kTitlesFile, encode_titles(memory));
}

// The more there is to write, the less often it is written.
std::jthread keep_saving_titles(RamStore& ram, std::function<FolderPtr()> folder_now) {
  return named_thread("flash-titles", [&ram,
                                       folder_now = std::move(folder_now)](const std::stop_token& stop) {
    std::mutex mutex;
    std::unique_lock lock(mutex);
    std::condition_variable_any never;
    std::uint64_t saved = 0;
    for (double pause = kLeastTitlesInterval; pause > 0;) {
      never.wait_for(lock, stop, std::chrono::duration<double>(pause), [] { return false; });
      const bool is_last = stop.stop_requested();
      const std::string bytes = encode_titles(ram.memory(kMaxSavedTitles));
      const FolderPtr folder = folder_now();
      if (folder && hash_text(bytes) != saved && folder->write_file(kTitlesFile, bytes))
        saved = hash_text(bytes);
      pause = is_last
                  ? 0
                  : std::max(kLeastTitlesInterval, static_cast<double>(bytes.size()) / kTitlesBytesPerSecond);
    }
  });
}

}  // namespace ringcast::storage
