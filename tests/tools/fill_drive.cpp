// Makes a sparse drive whose index says that it is full of 1 MiB slots, in files of 100. Their bytes are
// missing.
//   fill_drive DRIVE INDEX_FOLDER SLOTS
#include <iostream>

#include "core/base/packing.h"
#include "core/base/text.h"
#include "storage/volume/database.h"
#include "storage/volume/device_file.h"
#include "storage/volume/index_folder.h"
#include "storage/volume/index_records.h"

namespace {

using namespace ringcast;
using namespace ringcast::storage;

constexpr std::uint64_t kSlotsOfFile = 100;
constexpr std::uint64_t kStoredBytes = kMiB + flash::kPageBytes;

void fill(const std::string& path, const std::string& folder, std::uint64_t slots) {
  DeviceFile file(path, slots * kStoredBytes + 256 * kMiB, /*may_overwrite=*/false);
  if (const int error = file.prepare(kMiB); error != 0) throw Refused(path, describe_errno(error));
  const std::uint64_t id = file.header().id;
  const std::string index = IndexFolder(folder).index_of(id);
  std::filesystem::create_directory(index);
  Database database(index, kIndexFormat);
  database.open();
  flash::Summary summary{.sequence = 1, .slots = {}};
  for (std::uint64_t slot = 0; slot < slots; ++slot) {
    const std::string key = concat("films films.example /", id, "/", slot / kSlotsOfFile, ".mp4");
    const SlotName name{hash_text(key), hash_text(key), slot % kSlotsOfFile, peer::fingerprint_of(key)};
    if (name.index == 0)
      database.put(concat(kObjectPrefix, key),
                   pack(Variants{{name.version, kSlotsOfFile * kMiB, kMiB, "", "", ""}}));
    summary.slots.push_back({.key = name.key(),
                             .rendition = name.object,
                             .object = name.fingerprint,
                             .position = static_cast<std::uint32_t>(name.index),
                             .offset = static_cast<std::uint32_t>(summary.slots.size() * kStoredBytes),
                             .bytes = kMiB,
                             .has_neighbours = true});
    if (summary.slots.size() < file.layout().region_bytes / kStoredBytes && slot + 1 < slots) continue;
    database.put(summary_key(summary), SummaryCodec{}.encode(summary));
    database.commit(Database::Sync::no);
    summary = {summary.sequence + 1, 0, summary.region + 1, 0, {}};
  }
}

}  // namespace

int main(int count, char** arguments) try {
  const auto slots = count == 4 ? parse_digits(arguments[3]) : std::nullopt;
  if (!slots) throw std::invalid_argument("usage: fill_drive DRIVE INDEX_FOLDER SLOTS");
  fill(arguments[1], arguments[2], *slots);
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
