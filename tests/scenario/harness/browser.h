// A web page with hls.js and dash.js, and Chromium to open it.
#pragma once

#include "scenario/harness/origin.h"

class PlayerPage {
 public:
  // `script` is a module in tests/node. It ends by posting its outcome to the page's server.
  explicit PlayerPage(const std::string& script);

  // The page's web origin, for `cors.origins`.
  [[nodiscard]] std::string url() const { return server_.url(); }
  // Gives the outcome. The test fails if there is none within two minutes.
  std::string open(const std::string& query);

 private:
  Origin server_;
};
