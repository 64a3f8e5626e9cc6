// The Asio side of a Loop. Only the files of `net` that talk to Asio include this.
#pragma once

#include <boost/asio/basic_waitable_timer.hpp>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/intrusive/list.hpp>
#include <deque>

#include "net/io/loop.h"

namespace ringcast::net {

namespace asio = boost::asio;

// A concrete executor type spares every operation the cost of any_io_executor.
using Executor = asio::io_context::executor_type;
using Timer = asio::basic_waitable_timer<std::chrono::steady_clock,
                                         asio::wait_traits<std::chrono::steady_clock>, Executor>;

// Something that tasks wait on, listed in its loop so that shutting down can end those waits.
class Waitable
    : public boost::intrusive::list_base_hook<boost::intrusive::link_mode<boost::intrusive::auto_unlink>> {
 public:
  virtual ~Waitable() = default;
  // Must not resume a task before it returns.
  virtual void cancel() = 0;
};

struct Loop::Impl {
  // Sockets are used by one thread, so the reactor needs no locks. The scheduler keeps its own, for post().
  asio::io_context context{BOOST_ASIO_CONCURRENCY_HINT_UNSAFE_IO};
  asio::executor_work_guard<Executor> work{context.get_executor()};
  boost::intrusive::list<Waitable, boost::intrusive::constant_time_size<false>> waitables;
  std::deque<std::coroutine_handle<>> bulk;
  bool is_bulk_due = false;  // Or under way.
  bool shutting_down = false;
};

}  // namespace ringcast::net
