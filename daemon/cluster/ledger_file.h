// Keeps the ledger of favours over a restart.
#pragma once

#include "daemon/cluster/cluster.h"

namespace ringcast {

class LedgerFile {
 public:
  // Loads the file into the cluster's ledger. Throws UsageError if it is something else, or of a newer
  // format.
  LedgerFile(Cluster& cluster, std::string path);
  LedgerFile(const LedgerFile&) = delete;
  LedgerFile& operator=(const LedgerFile&) = delete;
  ~LedgerFile() { save(); }

  // If it has changed. It blocks.
  void save();

 private:
  Cluster& cluster_;
  const std::string path_;
  std::string saved_;
  bool is_failing_ = false;
};

}  // namespace ringcast
