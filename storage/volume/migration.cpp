#include "storage/volume/migration.h"

#include <spdlog/spdlog.h>

#include "core/base/packing.h"
#include "storage/volume/saved_titles.h"

namespace ringcast::storage {
namespace {

constexpr std::string_view kOldTitlesKey = "titles";
constexpr std::size_t kSummariesAtOnce = 1024;

struct OldSlot {
  std::uint64_t key = 0;
  std::uint64_t rendition = 0;
  std::uint32_t position = 0;
  std::uint32_t offset = 0;
  std::uint32_t bytes = 0;
  std::uint32_t tag = 0;
  std::uint32_t guest = 0;
  bool is_live = false;

  static void members(auto& self, auto& each) {
    each(self.key, self.rendition, self.position, self.offset, self.bytes, self.tag, self.guest,
         self.is_live);
  }
};

struct OldObject : StoredObject {
  static void members(auto& self, auto& each) {
    each(self.version, self.length, self.slot_size, self.vary, self.variant, self.description);
  }
};

struct OldSummary {
  std::uint64_t device_id = 0;
  std::uint32_t region = 0;
  double opened = 0;
  std::vector<OldSlot> slots;

  static void members(auto& self, auto& each) { each(self.device_id, self.region, self.opened, self.slots); }
};

// Tells a fault of the new databases from one of the old.
struct CannotWrite : std::runtime_error {
  using std::runtime_error::runtime_error;
};

void write_to(Database& database, const std::function<void(Database&)>& work) {
  try {
    work(database);
  } catch (const DatabaseError& error) {
    throw CannotWrite(concat(database.folder(), ": ", error.what()));
  }
}

std::uint8_t home_of(std::uint64_t title) {
  media::Place place;
  place.set_home(title);
  return place.home;
}

}  // namespace

struct Migration::Target {
  Target(const Volume::Facts& facts, flash::Layout layout)
      : id(facts.header.id), log(layout, nullptr), database(facts.index, kIndexFormat) {}

  const std::uint64_t id;
  flash::Log log;
  Database database;
};

Migration::Migration(FolderPtr folder) : folder_(std::move(folder)), old_(folder_->path(), 1) {}

std::unique_ptr<Migration> Migration::find(const FolderPtr& folder) {
  std::error_code ignored;
  auto migration = std::make_unique<Migration>(folder);
  if (!std::filesystem::exists(folder->path() / "CURRENT", ignored)) {
    // A crash may have come while the last one was being removed.
    if (std::filesystem::exists(folder->path() / "LOCK", ignored)) migration->old_.discard();
    return nullptr;
  }
  try {
    migration->old_.open();
    auto& titles = migration->titles_ = unpack<ring::Memory>(migration->old_.get(kOldTitlesKey).value_or(""));
    if (!titles) return migration;
    for (ring::SavedRing& ring : titles->rings)
      ring.facts.home = home_of(ring.facts.key != 0 || ring.renditions.empty() ? ring.facts.key
                                                                               : ring.renditions.front().key);
    return migration;
  } catch (const DatabaseError& error) {
    spdlog::warn("emptying the flash index {}: {}", folder->path().string(), error.what());
    migration->old_.discard();
    return nullptr;
  }
}

void Migration::read_summaries(std::deque<Target>& targets, const std::stop_token& stop) {
  boost::unordered_flat_map<std::uint64_t, std::uint8_t> homes;
  const ring::Memory titles = titles_.value_or(ring::Memory{});
  for (const ring::SavedRing& ring : titles.rings) {
    for (const ring::SavedRendition& rendition : ring.renditions) homes[rendition.key] = ring.facts.home;
  }
  old_.scan(kSummaryPrefix, "", [&](std::string_view key, std::string_view value) {
    auto summary = summary_named(key);
    const auto saved = unpack<OldSummary>(value);
    const auto target = std::ranges::find(targets, saved ? saved->device_id : 0, &Target::id);
    if (!summary || !saved || target == targets.end()) return true;
    summary->region = saved->region;
    summary->opened = saved->opened;
    for (const OldSlot& old : saved->slots) {
      const auto home = homes.find(old.rendition);
      summary->slots.push_back({.key = old.key,
                                .rendition = old.rendition,
                                .tag = old.tag,
                                .position = old.position,
                                .offset = old.offset,
                                .bytes = old.bytes & flash::StoredSlot::kMaxBytes,
                                .is_live = old.is_live,
                                .has_neighbours = old.guest == 0,
                                .home = home != homes.end() ? home->second : home_of(old.rendition)});
      summary->slots.back().set_guest(old.guest);
    }
    target->log.restore(*summary);
    return !stop.stop_requested();
  });
}

// A slot learns its object's fingerprint here. It counts as read, to mark it as one that has a record.
void Migration::copy_objects(std::deque<Target>& targets, const std::stop_token& stop) {
  std::size_t likeliest = 0;
  old_.scan(kObjectPrefix, "", [&](std::string_view key, std::string_view value) {
    const peer::Fingerprint fingerprint = peer::fingerprint_of(key.substr(kObjectPrefix.size()));
    std::map<std::size_t, Variants> held;
    for (const StoredObject& object :
         unpack<std::vector<OldObject>>(value).value_or(std::vector<OldObject>{})) {
      for (SlotName name{.version = object.version}; name.index < object.slots(); ++name.index) {
        flash::StoredSlot* slot = nullptr;
        for (std::size_t tried = 0;
             tried < targets.size() && (slot = targets[likeliest].log.find(name.key())) == nullptr; ++tried)
          likeliest = (likeliest + 1) % targets.size();
        if (slot == nullptr) continue;
        slot->object = fingerprint;
        slot->reads = 1;
        Variants& variants = held[likeliest];
        if (variants.empty() || variants.back().version != object.version) variants.push_back(object);
      }
    }
    for (const auto& [target, variants] : held)
      write_to(targets[target].database,
               [&, &variants = variants](Database& fresh) { fresh.put(key, pack(variants)); });
    return !stop.stop_requested();
  });
}

void Migration::finish(std::deque<Target>& targets, std::uint64_t purges) {
  const auto budget = unpack<SavedBudget>(old_.get(kBudgetKey).value_or(""));
  double capacity = 0;
  for (const Target& target : targets) capacity += static_cast<double>(target.log.totals().capacity);
  for (Target& target : targets) {
    write_to(target.database, [&](Database& fresh) {
      target.log.mark_all_changed();
      for (std::vector<flash::Summary> some; !(some = target.log.take_changes(kSummariesAtOnce)).empty();) {
        for (flash::Summary& summary : some) {
          for (flash::StoredSlot& slot : summary.slots) slot.is_live = slot.is_live && slot.reads > 0;
          fresh.put(summary_key(summary), SummaryCodec{}.encode(summary));
        }
      }
      const double share = static_cast<double>(target.log.totals().capacity) / capacity;
      if (budget) fresh.put(kBudgetKey, pack(SavedBudget{budget->date, budget->spent_bytes * share}));
      fresh.put(kPurgesKey, pack(purges));
      fresh.commit(Database::Sync::yes);
    });
  }
  if (titles_) write_titles(*folder_, *titles_);
}

bool Migration::run(const std::vector<Volume::Facts>& drives, const std::stop_token& stop) {
  spdlog::info("converting the flash index {} from format 1", folder_->path().string());
  try {
    std::deque<Target> targets;
    const std::uint64_t purges = unpack<std::uint64_t>(old_.get(kPurgesKey).value_or("")).value_or(0);
    for (const Volume::Facts& drive : drives) {
      if (!drive.layout) continue;
      write_to(targets.emplace_back(drive, *drive.layout).database, [](Database& fresh) {
        if (!fresh.discard()) throw DatabaseError("its files can't be removed");
        fresh.open();
      });
    }
    if (std::ranges::any_of(
            drives, [purges](const Volume::Facts& each) { return each.header.latest_purge > purges; }))
      throw DatabaseError("it has missed a purge");
    read_summaries(targets, stop);
    copy_objects(targets, stop);
    if (stop.stop_requested()) return false;
    finish(targets, purges);
  } catch (const DatabaseError& error) {
    spdlog::warn("emptying the flash index {}: {}", folder_->path().string(), error.what());
  } catch (const CannotWrite& error) {
    spdlog::error("cannot convert the flash index, so flash is out of service: {}", error.what());
    return false;
  }
  if (!old_.discard()) return false;
  spdlog::info("converted the flash index {}", folder_->path().string());
  return true;
}

}  // namespace ringcast::storage
