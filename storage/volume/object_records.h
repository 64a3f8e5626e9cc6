// The objects that have slots on one drive. A slot can be found only through its object's record.
#pragma once

#include "core/flash/drive.h"
#include "storage/volume/database.h"
#include "storage/volume/index_records.h"
#include "storage/volume/purge_journal.h"

namespace ringcast::storage {

// For one thread at a time. Every call may block, and throw DatabaseError.
class ObjectRecords {
 public:
  using Filter = std::function<bool(const StoredObject&)>;

  // How far a purge has come.
  struct Progress {
    std::size_t finished_keys = 0;
    std::string resume_at;  // Within a prefix.
    std::size_t one_slot_objects = 0;
    std::vector<std::uint64_t> other_versions;  // Other drives may have those too.
  };

  ObjectRecords(Database& database, flash::Drive& drive, std::size_t max_variants)
      : database_(database), drive_(drive), max_variants_(max_variants) {}

  // Those that still have slots.
  Variants find(std::string_view key);
  // It takes the place of other versions of its variant.
  void record(SlotOwner& owner, std::uint64_t written_index);
  // Their slots are forgotten too. `goes` is not asked about one that has none.
  void erase_if(std::string_view key, const Filter& goes);
  // Does a little more of it. True once it is done.
  bool purge_some(const Purge& purge, Progress& progress);

 private:
  Variants get(std::string_view key);
  void put(std::string_view key, const Variants& variants);
  // Whether `test` holds for any slot's key. Nothing if the drive has stopped serving.
  template <typename Test>
  std::optional<bool> any_slot(const StoredObject& object, Test test);
  std::optional<bool> has_slots(const StoredObject& object);
  void forget_slots(const StoredObject& object);
  void list_pieces(StoredObject& object, const Variants& before, std::uint64_t written_index);
  void sweep();

  Database& database_;
  flash::Drive& drive_;
  const std::size_t max_variants_;
  std::string sweep_from_;
  std::size_t sweep_credit_ = 0;
};

}  // namespace ringcast::storage
