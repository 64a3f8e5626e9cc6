// A thread that runs an event loop.
#pragma once

#include <pthread.h>

#include <string>
#include <thread>

#include "net/io/loop.h"

namespace ringcast {

// Destroying it shuts the loop down, and waits for its tasks to end.
class LoopThread {
 public:
  // Linux shows the first 15 characters of `name`.
  LoopThread(net::Loop& loop, const std::string& name) : loop_(loop), thread_([&loop] { loop.run(); }) {
    pthread_setname_np(thread_.native_handle(), name.substr(0, 15).c_str());
  }
  LoopThread(const LoopThread&) = delete;
  LoopThread& operator=(const LoopThread&) = delete;
  ~LoopThread() {
    loop_.post([&loop = loop_] { loop.shut_down(); });
  }

 private:
  net::Loop& loop_;
  std::jthread thread_;
};

}  // namespace ringcast
