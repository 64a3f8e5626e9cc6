#include "config/load.h"

#include <array>
#include <fstream>
#include <system_error>

#include "config/consistency.h"
#include "config/settings.h"
#include "config/types.h"
#include "config/yaml_reader.h"
#include "core/base/units.h"
#include "core/policy/views_file.h"

namespace ringcast::config {
namespace {

constexpr std::size_t kMaxFileBytes = 2 * kMiB;

std::optional<std::string> read_file(const std::string& file, std::size_t limit, Problems& problems) {
  std::ifstream stream(file, std::ios::binary);
  std::string bytes;
  std::array<char, 64 * kKiB> piece{};
  while (stream && bytes.size() <= limit)
    bytes.append(piece.data(), stream.read(piece.data(), piece.size()).gcount());
  if (!stream.is_open() || stream.bad()) {
    problems.push_back({file, 0, "", "cannot be read: " + std::generic_category().message(errno)});
  } else if (bytes.size() > limit) {
    problems.push_back({file, 0, "", "is larger than " + format_size(limit)});
  } else {
    return bytes;
  }
  return std::nullopt;
}

void read_views(Config& config, Problems& problems) {
  const auto bytes = read_file(config.views_file, policy::kMaxViewsBytes, problems);
  if (!bytes) return;
  auto parsed = policy::parse_views(*bytes);
  if (const auto* problem = std::get_if<InputProblem>(&parsed)) {
    problems.push_back({config.views_file, static_cast<int>(problem->line), "", problem->cause});
  } else {
    config.policy_options.views = std::get<0>(std::move(parsed));
  }
}

template <typename Section>
void apply_flag(std::string_view flag, const std::vector<std::string>& values,
                const Binding<Section>& binding, Section& section, Problems& problems) {
  if (!values.empty() && binding.clear) binding.clear(section);
  for (const std::string& value : values) {
    try {
      binding.assign(section, trim(value));
    } catch (const BadValue& error) {
      problems.push_back({"", 0, std::string(flag), error.what()});
    }
  }
}

Site& catch_all_site(Config& config, bool is_forward) {
  auto site = defaults<Site>();
  for (Site& other : config.sites) {
    const bool covers_all =
        std::ranges::count(other.hosts, "*") > 0 && std::ranges::count(other.paths, "/") > 0;
    if (covers_all && other.is_forward == is_forward) return other;
  }
  site.is_forward = is_forward;
  site.name = default_name(site);
  complete(site);
  while (std::ranges::count(config.sites, site.name, &Site::name) > 0) site.name += '_';
  return config.sites.emplace_back(std::move(site));
}

}  // namespace

Loaded load(const Sources& sources) {
  Loaded loaded{defaults<Config>(), {}};
  auto& [config, problems] = loaded;
  config.notice = sources.notice;
  const auto bytes = sources.file.empty() ? std::nullopt : read_file(sources.file, kMaxFileBytes, problems);
  if (bytes) problems = read_yaml(*bytes, sources.file, config);
  if (!config.views_file.empty()) read_views(config, problems);

  for (const Setting<Config>& setting : settings<Config>()) {
    const auto given = sources.flags.find(setting.flag);
    if (given != sources.flags.end())
      apply_flag(setting.flag, given->second, setting.binding, config, problems);
  }
  if (!sources.origins.empty()) {
    const auto& origins = *std::ranges::find(settings<Site>(), "origins", &Setting<Site>::key);
    apply_flag("--origin", sources.origins, origins.binding, catch_all_site(config, /*is_forward=*/false),
               problems);
  }
  if (config.forward.any() && std::ranges::none_of(config.sites, &Site::is_forward))
    catch_all_site(config, /*is_forward=*/true);

  if (problems.empty() && config.sites.empty()) {
    problems.push_back({sources.file, 0, sources.file.empty() ? "" : "sites",
                        "nothing to serve: give --origin URL, or a site under `sites` in the --config file"});
  }
  if (!problems.empty()) return loaded;
  for (const auto& [key, why] : conflicts_in(config))
    problems.push_back({sources.file, 0, std::string(key), why});
  return loaded;
}

}  // namespace ringcast::config
