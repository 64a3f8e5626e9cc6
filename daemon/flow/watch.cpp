#include "daemon/flow/watch.h"

#include "core/base/guards.h"
#include "core/http/date.h"

namespace ringcast {
namespace {

// A viewer who is catching up lets the loop's other tasks run after this many pieces.
constexpr unsigned kPiecesPerTurn = 32;

net::IoResult send_piece(Call& call, const Broadcast::Next& next, Source source) {
  if (next.tables && !next.tables->empty()) {
    call.exchange.queue(*next.tables);
    call.count_sent(source, next.tables->size());
  }
  std::array<std::string_view, Broadcast::kPieceBytes / storage::Arena::kPageBytes> pieces;
  const net::IoResult written =
      call.exchange.write_some(next.piece->view(next.begin, Broadcast::kPieceBytes, pieces), {});
  call.count_sent(source, written.bytes);
  return written;
}

net::Task<> send_stream(Call& call, Broadcast& broadcast, Broadcast::Viewer& viewer) {
  const Source source = call.outcome.result == Result::pass ? Source::origin : Source::fill;
  net::IoResult written;
  for (unsigned turn = 1; written.ok(); ++turn) {
    Broadcast::Next next = broadcast.next(viewer, std::exchange(written.bytes, 0));
    if (next.state == Broadcast::State::fell_behind) co_return call.cut_short(Cause::fell_behind);
    if (next.state == Broadcast::State::ended)
      co_return next.error == net::Error::none ? call.exchange.finish()
                                               : call.cut_short(refusal_for(next.error).cause);
    if (next.state == Broadcast::State::waiting) {
      written.error = co_await call.exchange.flush();
      if (written.ok() && !co_await call.wait_for(*viewer.signal)) co_return;
      continue;
    }
    written = send_piece(call, next, source);
    next.piece.reset();
    if (written.error == net::Error::would_block) {
      written.error = co_await call.exchange.writable();
    } else if (turn % kPiecesPerTurn == 0) {
      co_await call.worker.loop.yield();
    }
  }
  call.client_failed(written.error);
}

}  // namespace

net::Task<bool> watch_broadcast(Call& call) {
  const std::shared_ptr<Broadcast> broadcast = call.worker.broadcasts.find(call.key(), call.request.fields);
  if (!broadcast) co_return false;
  Broadcast::Viewer viewer(call.worker.loop);
  if (!broadcast->join(viewer)) co_return false;
  call.worker.counters.broadcast_joins.add();
  const ScopeExit leave([&] {
    broadcast->leave(viewer);
    call.worker.counters.broadcast_leaves.add();
  });

  const bool is_leader = broadcast->facts().leader == call.id;
  call.outcome.result = is_leader ? Result::pass : Result::collapsed;
  call.outcome.forwarded = "uri-miss";
  call.outcome.origin_status = is_leader ? 200 : 0;
  std::string& head = call.exchange.begin_head(200);
  append(head, "Date: ", http::format_date(net::date_now()), "\r\n", broadcast->facts().fields.lines());
  call.append_trace(head);
  call.exchange.end_head(std::nullopt);
  if (call.exchange.wants_body()) {
    co_await send_stream(call, *broadcast, viewer);
  } else {
    call.exchange.finish();
  }
  co_return true;
}

}  // namespace ringcast
