// Work that would hold up an event loop, done on another.
#pragma once

#include "net/io/reply.h"

namespace ringcast::net {

// Nothing if the loop ends first. `work` may outlive the wait, so it must own what it uses.
template <typename Result>
Task<std::optional<Result>> do_chore(Loop& loop, Loop& chores, std::function<Result()> work) {
  Reply<Result> reply(loop);
  chores.post([work = std::move(work), give = reply.giver()] { give(work()); });
  co_return co_await reply.wait(kNever);
}

}  // namespace ringcast::net
