// Uses the quiet hours to fetch what the evening will want: queued titles first, and then the planner's.
#pragma once

#include <unordered_map>
#include <unordered_set>

#include "core/fill/agenda.h"
#include "daemon/admin/fill_queue.h"
#include "daemon/admin/title_walk.h"

namespace ringcast {

// Used on the worker's loop.
class Filler {
 public:
  // `origin_bytes` gives all that the node has fetched. Throws as FillQueue does.
  Filler(Worker& worker, net::Loop& chores, std::string queue_path,
         std::function<std::uint64_t()> origin_bytes);

  // Until the loop ends.
  net::Task<> run();
  // Returns once the title would outlast a crash. Throws UsageError if it can't be queued.
  net::Task<> enqueue(std::string url, unsigned views);

  [[nodiscard]] bool is_open() const;
  // Any thread may ask.
  [[nodiscard]] std::size_t queued() const { return queued_; }

 private:
  using Job = fill::Agenda::Item;  // A queued title's `least_reads` is 0.
  enum class Ending : std::uint8_t { done, failed, stopped };
  struct Missing {
    http::ByteRange range;
    bool is_whole = false;  // It is fetched with no range.
    std::uint64_t rendition = 0;
  };
  // The sizes of a title's segments, by rendition, as far as they are known.
  using Sizes = std::unordered_map<std::uint64_t, std::uint64_t>;

  [[nodiscard]] const fill::Options& options() const { return worker_.generation->config.fill; }
  [[nodiscard]] bool may_fetch() const;
  void count_starts();
  void open_or_plan();
  std::optional<Job> next_job();
  net::Task<> work(Job first);
  net::Task<Ending> fill_title(const Job& job);
  // The bytes from its start that are worth having.
  std::uint64_t wanted_of(const Job& job, const Location& location, std::uint64_t bytes,
                          std::size_t renditions);
  net::Task<Missing> missing_of(const Job& job, const Subject& subject, std::uint64_t begin,
                                std::size_t renditions, Sizes& sizes);
  net::Task<Ending> fill_object(const Job& job, TitleWalk& walk, std::string target, Sizes& sizes);
  void announce(const Job& job, const std::string& key, std::size_t renditions);
  void charge();
  net::Task<bool> await_turn();
  net::Task<> settle_queued(std::string url, Ending ending);
  net::Task<std::string> save_queue();

  Worker& worker_;
  net::Loop& chores_;
  FillQueue queue_;
  std::atomic<std::size_t> queued_;
  fill::Planner planner_;
  std::unordered_map<std::uint64_t, std::string> urls_;  // Of titles, by their keys.
  bool has_new_starts_ = false;
  Instant next_plan_;

  // Of the window that is open, or was last.
  double opened_ = 0;
  fill::Agenda agenda_;
  std::unordered_set<std::string> taken_;      // Queued titles that have been begun.
  std::unordered_set<std::string> unfit_;      // Planned ones that can't be filled.
  std::unordered_set<std::string> under_way_;  // Planned ones that are being filled.
  std::size_t workers_ = 0;

  const std::function<std::uint64_t()> origin_bytes_;
  std::uint64_t charged_bytes_ = 0;
  Instant next_turn_;
};

}  // namespace ringcast
