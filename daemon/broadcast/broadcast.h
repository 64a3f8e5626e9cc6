// One endless response that viewers share from the live edge: a window of its latest bytes, and who is where
// in it.
#pragma once

#include <deque>
#include <map>
#include <mutex>

#include "core/http/vary.h"
#include "core/media/join_points.h"
#include "net/io/waiters.h"
#include "storage/partition/ram_store.h"

namespace ringcast {

// Thread-safe. One task writes. A viewer holds no memory while it waits, so one who stalls costs nothing.
class Broadcast {
 public:
  static constexpr std::size_t kPieceBytes = 64 * kKiB;

  struct Facts {
    std::string key;
    http::Vary vary;
    std::string variant;
    http::Fields fields;       // Of the response, ready to send.
    std::uint64_t leader = 0;  // The request that began it.
  };

  enum class State : std::uint8_t { ready, waiting, fell_behind, ended };

  // What a viewer is to send next: the tables, if any, and then the piece from `begin` on.
  struct Next {
    State state = State::waiting;
    std::shared_ptr<const std::string> tables{};
    storage::SlotPtr piece{};
    std::size_t begin = 0;
    net::Error error = net::Error::none;  // With State::ended, unless the origin ended it cleanly.
  };

  // Viewers who came while there was no point to join at. The next one places them all at once.
  struct Latecomers {
    std::size_t count = 0;
    std::optional<media::JoinPoint> point;
  };
  // The watching task owns it, and only the broadcast changes it.
  struct Viewer {
    explicit Viewer(net::Loop& its_loop) : loop(its_loop), signal(net::Signal::make(loop)) {}

    net::Loop& loop;
    const net::SignalPtr signal;
    const Instant came = net::now();
    std::optional<media::JoinPoint> place;
    std::shared_ptr<Latecomers> latecomers;  // While it has no place.
    net::Waiter waiter;
  };

  Broadcast(Facts facts, media::StreamFormat format, storage::RamStore& ram);

  [[nodiscard]] const Facts& facts() const { return facts_; }

  // For viewers. False if it has ended. After State::waiting, their signal is notified when there is news.
  bool join(Viewer& viewer);
  // `sent` is how much of the last piece the viewer has sent.
  Next next(Viewer& viewer, std::size_t sent);
  void leave(Viewer& viewer);

  // For the writer. Empty if there is no memory to be had.
  std::span<char> room();
  void wrote(std::string_view bytes);
  // Tells the viewers of what was written, and lets go of what none needs and of all beyond `max_bytes`.
  void announce(std::uint64_t max_bytes);
  // True if it has ended for want of a viewer who is still within the window.
  bool end_if_deserted();
  void end(net::Error error);

 private:
  [[nodiscard]] std::optional<media::JoinPoint> point_for(Instant came, Instant now) const;
  // The first piece of the window that a viewer is in, by its offset.
  [[nodiscard]] std::optional<std::uint64_t> first_watched() const;
  void find_place(Viewer& viewer);
  void count_in(std::uint64_t offset, std::size_t viewers = 1);
  void count_out(std::uint64_t offset);

  const Facts facts_;
  storage::RamStore& ram_;
  const Instant begun_ = net::now();
  // The writer's own.
  media::JoinPoints points_;
  storage::SlotPtr writing_;

  std::mutex mutex_;
  std::deque<storage::SlotPtr> pieces_;
  std::uint64_t begin_ = 0;  // The offset of the first piece.
  std::uint64_t end_ = 0;
  std::uint64_t max_bytes_ = UINT64_MAX;
  std::optional<media::JoinPoint> point_;
  Instant point_found_;
  media::JoinPoint last_resort_;
  std::map<std::uint64_t, std::size_t> viewers_by_piece_;  // Also those who have fallen behind.
  std::shared_ptr<Latecomers> latecomers_ = std::make_shared<Latecomers>();
  net::Waiters waiters_;
  std::uint64_t announced_end_ = 0;
  bool has_had_viewers_ = false;
  std::optional<net::Error> ending_;
};

}  // namespace ringcast
