#include "daemon/app/systemd.h"

#include <systemd/sd-daemon.h>

#include "core/base/text.h"
#include "daemon/site/usage_error.h"

namespace ringcast {

std::vector<net::Descriptor> take_passed_sockets() {
  std::vector<net::Descriptor> sockets;
  const int end = SD_LISTEN_FDS_START + sd_listen_fds(/*unset_environment=*/0);
  for (int fd = SD_LISTEN_FDS_START; fd < end; ++fd) {
    if (sd_is_socket_inet(fd, AF_UNSPEC, SOCK_STREAM, /*listening=*/1, 0) <= 0)
      throw UsageError(concat("descriptor ", fd, " from the service manager is not a listening TCP socket"));
    sockets.emplace_back(fd);
  }
  return sockets;
}

void tell_service_manager(const std::string& state) { sd_notify(/*unset_environment=*/0, state.c_str()); }

}  // namespace ringcast
