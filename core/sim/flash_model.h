// Stands in for the flash device in a replay, and counts its traffic.
#pragma once

#include "core/partition/pool.h"
#include "core/sim/replay.h"

namespace ringcast::sim {

class FlashModel {
 public:
  FlashModel(partition::Pool& pool, const Setup& setup);

  // False if the slot has to come from the origin.
  bool read(const flash::StoredSlot& slot, double now);
  bool holds(const flash::StoredSlot& slot) { return directory_.holds(slot); }
  void write_what_waits(double now);
  FlashOutcome outcome(double seconds);

 private:
  struct Peak {
    void count(double now, std::uint64_t more);

    double second = 0;
    std::uint64_t bytes = 0;
    std::uint64_t most = 0;
  };

  partition::Pool& pool_;
  flash::Directory directory_;
  flash::Drive& drive_ = directory_.all_drives().front();
  const std::uint64_t size_;
  std::uint64_t read_bytes_ = 0;
  Peak reads_;
  Peak writes_;
};

}  // namespace ringcast::sim
