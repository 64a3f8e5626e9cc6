// Fuzz targets: each gives any bytes to a family of parsers, and checks what must hold of the results.
#pragma once

#include <map>
#include <stdexcept>
#include <string_view>

namespace ringcast::fuzz {

// A target throws this, or anything else, only for a fault.
inline void require(bool holds, const char* what) {
  if (!holds) throw std::logic_error(what);
}

void ranges(std::string_view input);
void cache_headers(std::string_view input);
void hls(std::string_view input);
void dash(std::string_view input);
void streams(std::string_view input);
void keys(std::string_view input);
void cmcd(std::string_view input);
void tokens(std::string_view input);
void proxy_protocol(std::string_view input);
void icp(std::string_view input);
void digests(std::string_view input);
void flash_records(std::string_view input);
void traces(std::string_view input);
void topologies(std::string_view input);

// Each has a folder of that name in inputs/.
inline const std::map<std::string_view, void (*)(std::string_view)> kTargets{
    {"ranges", ranges},
    {"cache_headers", cache_headers},
    {"hls", hls},
    {"dash", dash},
    {"streams", streams},
    {"keys", keys},
    {"cmcd", cmcd},
    {"tokens", tokens},
    {"proxy_protocol", proxy_protocol},
    {"icp", icp},
    {"digests", digests},
    {"flash_records", flash_records},
    {"traces", traces},
    {"topologies", topologies}};

}  // namespace ringcast::fuzz
