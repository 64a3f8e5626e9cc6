#include "daemon/admin/fill_queue.h"

#include <spdlog/spdlog.h>

#include <fstream>

#include "core/base/text.h"
#include "daemon/site/subject.h"
#include "daemon/site/usage_error.h"
#include "storage/volume/locked_file.h"

namespace ringcast {
namespace {

constexpr std::string_view kQueueTitle = "ringcast-fill-queue ";
constexpr std::uint64_t kQueueFormat = 1;
constexpr std::uint64_t kMostCounted = 1000;

}  // namespace

// A line that is damaged loses only its own title.
FillQueue::FillQueue(std::string path) : path_(std::move(path)) {
  std::ifstream file(path_, std::ios::binary);
  std::string line;
  if (!std::getline(file, line)) return;
  const std::string_view heading = trim(line);
  if (!heading.starts_with(kQueueTitle))
    throw UsageError(concat(path_, ": fill.queue names a file that holds something else"));
  if (parse_digits(heading.substr(kQueueTitle.size())) > kQueueFormat)
    throw UsageError(concat(path_, ": this queue has a newer format than this Ringcast's, ", kQueueFormat));
  for (std::uint64_t number = 2; titles.size() < kMaxQueuedTitles && std::getline(file, line); ++number) {
    std::string_view rest = trim(line);
    if (rest.empty()) continue;
    const auto views = parse_digits(take_until(rest, ' '));
    const auto failures = parse_digits(take_until(rest, ' '));
    if (views && failures && std::max(*views, *failures) <= kMostCounted && ClientUrl::parse(rest)) {
      titles.push_back({std::string(rest), static_cast<unsigned>(*views), static_cast<unsigned>(*failures)});
    } else {
      spdlog::warn("{}:{}: is not a queued title, and is dropped", path_, number);
    }
  }
}

std::string FillQueue::text() const {
  std::string text = concat(kQueueTitle, kQueueFormat, "\n");
  for (const Title& title : titles) append(text, title.views, " ", title.failures, " ", title.url, "\n");
  return text;
}

// A URL may hold a token, so only the owner may read it.
std::string FillQueue::save(const std::string& path, const std::string& text) {
  if (storage::replace_file(path, text)) return "";
  return concat("cannot save the queue ", path, ": ", storage::describe_errno(errno));
}

}  // namespace ringcast
