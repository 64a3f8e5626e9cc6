// What all partitions share: the totals of their queues, and a board that shows what each would give up next.
#pragma once

#include <limits>

#include "core/flash/directory.h"
#include "core/policy/keeper.h"

namespace ringcast::partition {

inline constexpr std::size_t kMaxPartitions = 256;

// Where a slot in RAM stands.
enum class Pile : std::uint8_t {
  policy,
  safe,     // Leaving, with no write to wait for.
  unsafe,   // Leaving, once its copy has been written.
  passing,  // A replica that has not been read again.
  hot,      // One that has.
};
inline constexpr std::size_t kPiles = 5;

// Each partition writes its own column under its lock, and any thread reads the board with none.
struct Commons {
  static constexpr double kEmpty = std::numeric_limits<double>::infinity();

  struct Row {
    Relaxed<std::uint64_t> bytes;
    Relaxed<std::uint64_t> slots;
    std::vector<Relaxed<double>> ranks;  // Of each partition's next victim. The lowest goes first.
  };

  Commons(policy::Options options, std::uint64_t ram_bytes, std::size_t partitions)
      : keepers(std::move(options), ram_bytes, partitions) {}
  Row& row(Pile pile) { return board[static_cast<std::size_t>(pile)]; }

  policy::Commons keepers;
  std::array<Row, kPiles> board;
  Relaxed<std::uint64_t> arrivals;  // In any queue, which orders them all.
  bool has_queues = false;          // Only with flash or siblings.
  flash::Directory* flash = nullptr;
  Relaxed<double> log_of_victims_worth = -30;
  Relaxed<double> log_of_best_victims = -30;  // What few of them would have been worth over a day.
  Relaxed<std::uint64_t> declined_bytes;      // Victims that weren't worth a write, or found no budget.
  Relaxed<std::uint64_t> overrun_bytes;       // Those that were admitted, and had to go before their write.
};

}  // namespace ringcast::partition
