#include "net/http2/frame_batch.h"

#include "property.h"

namespace ringcast::net {
namespace {

TEST(FrameBatch, GivesItsBytesInOrderAndLeavesBorrowedOnesInPlace) {
  const std::string body = "0123456789";
  FrameBatch batch;
  for_all(200, [&] {
    batch.clear();
    std::string expected;
    std::size_t borrowed = 0;
    for (std::size_t count = any_in(0, 40); count > 0; --count) {
      const bool is_copied = any_in(0, 2) == 0;
      const std::string own(any_in(1, 50), static_cast<char>('a' + count % 26));
      const std::string_view bytes = is_copied ? own : std::string_view(body).substr(0, any_in(1, 10));
      is_copied ? batch.copy(bytes) : batch.borrow(bytes);
      borrowed += is_copied ? 0 : 1;
      expected += bytes;
    }
    std::string joined;
    for (const std::string_view piece : batch.pieces()) {
      joined += piece;
      borrowed -= piece.data() == body.data() ? 1 : 0;
    }
    RC_ASSERT(joined == expected);
    RC_ASSERT(borrowed == 0U);
    RC_ASSERT(batch.empty() == expected.empty());
  });
}

}  // namespace
}  // namespace ringcast::net
