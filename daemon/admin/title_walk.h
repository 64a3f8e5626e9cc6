// Goes through a title as the cache's own client: a URL and, if that is a manifest, all that it lists.
#pragma once

#include <deque>
#include <unordered_set>

#include "core/media/pacer.h"
#include "daemon/flow/worker.h"
#include "daemon/site/subject.h"

namespace ringcast {

class TitleWalk {
 public:
  enum class Aim : std::uint8_t {
    list,  // Reads only manifests, and takes cached ones however old.
    warm,  // Brings everything into the cache.
    fill,  // Reads only manifests, and leaves the rest to bring().
  };

  struct Failure {
    std::string url;
    std::string why;
  };

  // `fields` go with every request.
  TitleWalk(Worker& worker, ClientUrl start, http::Fields fields, Aim aim);

  net::Task<> run();
  // Has the cache fetch one target, or a range of it. The result is its bytes, or nothing if it failed.
  net::Task<std::optional<std::uint64_t>> bring(std::string target, std::optional<http::ByteRange> range);

  [[nodiscard]] const ClientUrl& start() const { return start_; }
  // Every target that is known so far, in the order of the walk.
  [[nodiscard]] const std::deque<std::string>& targets() const { return targets_; }

  std::optional<media::Pacer> pacer;
  unsigned expected_views = 0;  // What the policy is told of each title.
  bool is_cancelled = false;

  std::size_t manifests = 0;  // They come first among the targets.
  std::size_t renditions = 0;
  bool is_live = false;
  std::size_t visited = 0;
  std::size_t already_cached = 0;
  std::size_t failed = 0;
  std::size_t in_ram = 0;  // Of the targets, once a warming has ended.
  std::uint64_t bytes = 0;
  std::vector<Failure> failures;  // The first few.

 private:
  struct Body {
    std::string bytes;
    std::string encoding;
  };

  // The body is kept only where it `may_be_manifest`, and is small enough for one.
  net::Task<Body> visit(ClientUrl client_url, bool may_be_manifest);
  net::Task<Body> fetch(const ClientUrl& client_url, const Subject& subject, bool may_be_manifest,
                        std::optional<http::ByteRange> range = std::nullopt);
  // Empty unless it is whole in RAM.
  [[nodiscard]] ObjectRef whole_object(const Subject& subject) const;
  void announce(const ObjectRef& object);
  // True if it was a master playlist.
  bool add_listed(const ClientUrl& client_url, const Body& body);
  void fail(const ClientUrl& client_url, std::string why);

  Worker& worker_;
  const ClientUrl start_;
  const http::Fields fields_;
  const Aim aim_;
  std::deque<std::string> targets_;
  std::unordered_set<std::string_view> known_;
  media::Variables variables_;  // Of the master playlist.
  std::size_t target_bytes_ = 0;
  std::unordered_set<std::uint64_t> announced_rings_;
};

}  // namespace ringcast
