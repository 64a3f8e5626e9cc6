// Walks one range of an object, taking each slot from RAM, from a fill under way, or from a fill that it
// begins: from flash if that has the slot.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <string_view>

#include "daemon/cache/fill_writer.h"
#include "daemon/telemetry/labels.h"

namespace ringcast {

// Used on one loop. The caller keeps an ObjectRef for as long as the reader lives.
//
// A reader of a joinable object pins only the slots just ahead of it, since it can fetch any other again. A
// reader of any other object pins all that it has yet to send, for as long as its client keeps up or RAM
// allows.
class Reader {
 public:
  struct Client {
    net::Loop& loop;
    storage::Purpose purpose;
    bool may_fetch;  // To make up for what is missing when it is opened, from the origin.
    std::uint64_t viewer = 0;
    bool is_session = false;
    bool is_viewer = true;             // The rings are told of it,
    std::string* sightings = nullptr;  // and so are the other nodes of a shard, through this.
    bool may_expire = false;  // The origin may refuse this request's later fetches, as with a signed link.
    const Location* location = nullptr;  // Of the object. Needed for peek().
    std::optional<Grid> grid{};          // If not whole slots.
  };

  enum class Coverage : std::uint8_t {
    in_ram,
    on_flash,     // Flash has every gap.
    arriving,     // Fills under way have every gap.
    gaps,         // Something must be fetched.
    unavailable,  // Something is missing that can't be fetched.
  };

  enum class State : std::uint8_t { ready, waiting, done, failed };

  struct Bytes {
    std::span<std::string_view> pieces;
    Source source = Source::ram;
    bool zero_copy = false;  // The pages may be given to the kernel.
    bool more = false;       // The bytes after these are ready too.
    bool is_bulk = false;    // A step of copying a slot that has just come from flash.
  };

  Reader(Client client, Object& object, http::ByteRange range);
  Reader(const Reader&) = delete;
  Reader& operator=(const Reader&) = delete;
  ~Reader();

  // Where the bytes from the start of its range stop being in RAM or on flash.
  [[nodiscard]] std::uint64_t cached_until() const;

  // Call before the others. A gap gets its fill at once if it is near, or with `however_far`, so that a
  // changed object is noticed before the response begins.
  Coverage open(bool however_far);
  // State::ready once the sources of its fills have answered, and with `whole_slot` have sent its first slot.
  State check_fills(bool whole_slot);
  [[nodiscard]] bool starts_in_ram() const { return starts_in_ram_; }
  [[nodiscard]] bool has_used_origin() const { return has_used_origin_; }

  // After State::waiting, signal() is notified when there is news.
  State poll();
  // After State::ready: the next bytes, of one slot or of two that are spliced.
  Bytes peek(std::span<std::string_view> pieces, bool may_splice);
  void consume(std::size_t bytes);

  // The fills that open() or poll() began. The caller must run them.
  std::vector<FillWriter> take_new_fills() { return std::exchange(new_fills_, {}); }
  [[nodiscard]] bool has_new_fills() const { return !new_fills_.empty(); }
  net::Signal& signal() { return cursor_.signal(); }
  [[nodiscard]] FillEnd failure() const { return failure_; }

  // The latest slot that peek() gave.
  [[nodiscard]] const ring::Access& access() const { return access_; }

  // Bracket a wait for the client. Once slow clients pin too much, this one lets go of its slots.
  void park();
  void unpark();

 private:
  struct Subscription {
    std::shared_ptr<Fill> fill;
    Fill::Seat seat;
  };

  // Those that are given the body, and these three, are called with the object's lock held.
  void attach(Fill& fill);
  void update_fills();
  State wait();
  [[nodiscard]] std::uint64_t first_gap(const Body& body, std::uint64_t from, std::uint64_t limit) const;
  [[nodiscard]] std::uint64_t first_uncached(const Body& body, std::uint64_t from) const;
  [[nodiscard]] Fill* fill_for(const Body& body, std::uint64_t gap) const;
  Coverage cover(Body& body, std::uint64_t limit);
  void begin_fill(Body& body, std::uint64_t gap, std::uint64_t end, Fill::Plan plan);

  [[nodiscard]] bool is_attached(const Fill& fill) const;
  [[nodiscard]] std::uint64_t end_of_flash_run(std::uint64_t from, std::uint64_t limit, bool holds) const;
  [[nodiscard]] bool has_given_up() const;
  void count_access(storage::Slot& slot);
  void add_next_slot(Bytes& bytes, std::span<std::string_view> room);
  [[nodiscard]] bool has_bytes() const;
  [[nodiscard]] std::uint64_t window_end() const;

  const Client client_;
  Object& object_;
  Cache& cache_;
  const Grid grid_;
  const bool joinable_;
  http::ByteRange range_;  // What is left.
  Pin current_;
  storage::SlotPtr next_;  // From a peek() that reached into it, until consume().
  std::uint64_t last_counted_ = http::kOpenEnd;
  std::uint64_t reserved_bytes_ = 0;
  ring::Access access_;
  Source source_ = Source::ram;  // Of the current slot.
  bool may_fetch_;
  bool popular_ = false;
  bool window_in_ram_ = false;
  bool starts_in_ram_ = false;
  bool has_used_origin_ = false;
  std::uint64_t checked_until_ = 0;
  unsigned failures_ = 0;
  FillEnd failure_;
  std::vector<FillWriter> new_fills_;
  std::vector<Subscription> fills_;
  Cursor cursor_;
};

}  // namespace ringcast
