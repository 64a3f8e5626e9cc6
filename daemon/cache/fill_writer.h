// The writing end of a fill: it takes memory for slots, and hands complete ones to the RAM store.
#pragma once

#include <span>

#include "daemon/cache/fill.h"

namespace ringcast {

// Used on the fill's loop. A writer that is dropped without close() has failed.
class FillWriter {
 public:
  enum class From : std::uint8_t { origin, sibling, owner };

  // Makes the fill known to its object's readers.
  FillWriter(Body& body, std::shared_ptr<Fill> fill);
  FillWriter(FillWriter&&) noexcept = default;
  FillWriter& operator=(FillWriter&&) = delete;
  ~FillWriter() { close({FillEnd::Kind::broken, net::Error::cancelled}); }

  [[nodiscard]] Object& object() const { return fill_->object(); }
  [[nodiscard]] const Grid& grid() const { return fill_->grid(); }
  [[nodiscard]] Fill::Plan plan() const { return fill_->plan(); }
  // The bytes still to write. The start may jump ahead in room().
  [[nodiscard]] http::ByteRange remaining() const { return fill_->remaining(); }
  [[nodiscard]] std::uint64_t onward_end() const { return fill_->onward_end(); }
  [[nodiscard]] bool is_wanted() const;
  // Call often. While the length is unknown, it gives up on an end that is overdue. False if nobody reads the
  // object or will be let to, so that the origin's connection should be closed.
  bool should_continue();

  // Of the bytes written from now on.
  void take_from(From from) { from_ = from; }
  void confirm(Fill::Reach reach) { fill_->confirm(*object().body(), reach); }
  // Write up to this offset, whether anyone reads it or not.
  void write_unasked(std::uint64_t end);
  // Leaves the slots from `index` on to another fill.
  void end_before(std::uint64_t index);

  // Takes the memory for the first slot, if that leaves enough for the fills that are already under way.
  bool admit();
  // Waits for demand and for memory. Empty if the fill should stop, for the reason in stop_reason().
  net::Task<std::span<char>> room();
  [[nodiscard]] FillEnd stop_reason() const { return stop_reason_; }
  // Publishes bytes written into room(), and commits the slot if they fill it.
  void wrote(std::size_t bytes);

  // As room() and wrote(), for slots that come whole from flash. Nobody sees one before it is adopted.
  net::Task<storage::SlotPtr> blank_slot();
  void adopt(const storage::SlotPtr& slot);

  // The object ends here: for one of unknown length, and for an empty one.
  void end_object();
  void close(FillEnd end);

 private:
  [[nodiscard]] storage::SlotPtr allocate(storage::RamStore::Need need,
                                          const storage::Purpose& purpose) const;
  net::Task<storage::SlotPtr> await_slot(storage::Purpose purpose);
  void mark_source(storage::Slot& slot) const;
  void give_up();
  void keep(const storage::SlotPtr& slot);

  std::shared_ptr<Fill> fill_;
  FillEnd stop_reason_;
  From from_ = From::origin;
};

}  // namespace ringcast
