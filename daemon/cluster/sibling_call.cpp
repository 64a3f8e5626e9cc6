#include "daemon/cluster/sibling_call.h"

#include "net/http1/frames.h"

namespace ringcast {

void SiblingCall::end_head(std::string& head, const Signature::Body& body) {
  head += caller_.signature.proof_line(exchange_.status(), head, body);
  seed_ = caller_.signature.frame_seed();
  exchange_.end_head(std::nullopt);
}

std::span<std::string_view> SiblingCall::frame(std::span<std::string_view> pieces) {
  pieces = net::first_bytes(pieces, frame_left_ > 0 ? frame_left_ : net::kMaxFrameBytes);
  if (frame_left_ > 0) return pieces;
  frame_left_ = net::total_size(pieces);
  exchange_.queue(net::frame_header(pieces, seed_));
  return pieces;
}

void SiblingCall::wrote(std::size_t bytes) {
  frame_left_ -= bytes;
  seed_ += bytes;
}

net::Task<> SiblingCall::reply(unsigned status, std::string_view body) {
  end_head(exchange_.begin_head(status), {body.size(), /*is_held=*/true});
  while (!body.empty()) {
    std::string_view piece = body;
    frame({&piece, 1});
    const net::Error error = co_await exchange_.write(piece);
    if (error != net::Error::none) co_return;
    wrote(piece.size());
    body.remove_prefix(piece.size());
  }
  exchange_.finish();
}

}  // namespace ringcast
