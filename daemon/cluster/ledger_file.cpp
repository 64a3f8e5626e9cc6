#include "daemon/cluster/ledger_file.h"

#include <spdlog/spdlog.h>

#include <filesystem>
#include <fstream>

#include "daemon/site/usage_error.h"

namespace ringcast {
namespace {

constexpr std::string_view kLedgerTitle = "ringcast-ledger ";
constexpr std::uint64_t kLedgerFormat = 1;
constexpr std::size_t kMaxLedgerBytes = 4 * kMiB;

}  // namespace

// A line that is damaged loses only its own account.
LedgerFile::LedgerFile(Cluster& cluster, std::string path) : cluster_(cluster), path_(std::move(path)) {
  std::string text(kMaxLedgerBytes, '\0');
  text.resize(std::ifstream(path_, std::ios::binary).read(text.data(), std::ssize(text)).gcount());
  std::string_view lines = text;
  const std::string_view title = trim(take_until(lines, '\n'));
  const bool is_ours = title.starts_with(kLedgerTitle);
  if (!is_ours && !title.empty() && !cluster.settings.ledger.empty())
    throw UsageError(concat(path_, ": peers.ledger names a file that holds something else"));
  if (is_ours && parse_digits(title.substr(kLedgerTitle.size())) > kLedgerFormat)
    throw UsageError(concat(path_, ": this ledger has a newer format than this Ringcast's, ", kLedgerFormat));
  while (is_ours && !lines.empty()) {
    std::string_view line = trim(take_until(lines, '\n'));
    const auto node = parse_digits(take_until(line, ' '));
    const auto received = parse_digits(take_until(line, ' '));
    const auto served = parse_digits(line);
    if (!node || !received || !served) continue;
    cluster_.with_ledger(
        [&](peer::Ledger& ledger) { ledger.add({static_cast<peer::NodeId>(*node), *received, *served}); });
  }
}

void LedgerFile::save() {
  std::string text = concat(kLedgerTitle, kLedgerFormat, "\n");
  for (const auto& [node, received, served] : cluster_.with_ledger(std::mem_fn(&peer::Ledger::accounts)))
    append(text, node, " ", received, " ", served, "\n");
  if (text == saved_) return;
  const std::string draft = path_ + ".new";
  std::error_code error;
  if ((std::ofstream(draft, std::ios::binary) << text << std::flush).good()) {
    std::filesystem::rename(draft, path_, error);
  } else {
    error = {errno, std::generic_category()};
  }
  if (error && !is_failing_) spdlog::warn("cannot save the ledger {}: {}", path_, error.message());
  is_failing_ = static_cast<bool>(error);
  if (!error) saved_ = std::move(text);
}

}  // namespace ringcast
