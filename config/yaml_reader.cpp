#include "config/yaml_reader.h"

#include <yaml-cpp/yaml.h>

#include <boost/algorithm/string/replace.hpp>
#include <map>
#include <set>

#include "config/consistency.h"
#include "config/settings.h"
#include "config/types.h"
#include "core/base/encoding.h"

namespace ringcast::config {
namespace {

// Aliases let a small file stand for a vast tree, so the walk itself is bounded.
constexpr std::size_t kMaxValues = 500'000;
// yaml-cpp takes about a kilobyte for each, before any value is seen.
constexpr std::size_t kMaxEntries = 200'000;
constexpr std::size_t kMaxProblems = 200;
constexpr int kMaxDepth = 8;

struct TooMuch : std::runtime_error {
  using std::runtime_error::runtime_error;
};

int line_of(const YAML::Node& node) { return node.Mark().line + 1; }

// One key of a section, with its dotted name.
struct KeyValue {
  std::string key;
  int line = 0;
  YAML::Node value;
};

// The keys of a section that are lists of further sections.
template <typename Section>
std::vector<std::string_view> lists_of() {
  if (std::is_same_v<Section, Config>) return {"sites"};
  if (std::is_same_v<Section, Site>) return {"key.rewrite", "lifetimes"};
  return {};
}

// Its settings, and then its lists.
template <typename Section>
std::vector<std::string_view> keys_of() {
  std::vector<std::string_view> keys;
  for (const auto& setting : settings<Section>()) keys.push_back(setting.key);
  std::ranges::copy(lists_of<Section>(), std::back_inserter(keys));
  return keys;
}

bool is_group(const std::string& key, const std::vector<std::string_view>& keys) {
  return std::ranges::any_of(keys, [&](std::string_view known) { return known.starts_with(key + "."); });
}

bool has_key(const std::vector<KeyValue>& entries, std::string_view key) {
  return std::ranges::find(entries, key, &KeyValue::key) != entries.end();
}

class Reader {
 public:
  Reader(const std::string& file, Problems& problems) : file_(file), problems_(problems) {}

  void read_config(const YAML::Node& root, Config& config) {
    for (const KeyValue& entry : read_section(root, "", config)) {
      if (entry.key == "listen" && is_empty_list(entry))
        report(entry.line, "listen", "needs at least one address");
      if (entry.key != "sites") continue;
      for (const YAML::Node& node : items(entry, "sites", kMaxSites)) {
        config.sites.push_back(read_site(node, config.sites.size()));
      }
    }
  }

 private:
  static bool is_empty_list(const KeyValue& entry) {
    return entry.value.IsSequence() && entry.value.size() == 0;
  }

  void report(int line, std::string key, std::string message) {
    problems_.push_back({file_, line, std::move(key), std::move(message)});
    if (problems_.size() >= kMaxProblems) throw TooMuch(concat("stopped after ", kMaxProblems, " mistakes"));
  }

  void count_value() {
    if (++values_ > kMaxValues)
      throw TooMuch(concat("more than ", kMaxValues, " values, with aliases expanded"));
  }

  // A single item stands for a list of one.
  std::vector<YAML::Node> items(const KeyValue& entry, const std::string& path, std::size_t limit) {
    if (entry.value.IsNull()) return {};
    if (!entry.value.IsSequence()) return {entry.value};
    if (entry.value.size() <= limit) return {entry.value.begin(), entry.value.end()};
    report(entry.line, path, concat("has more than ", limit, " items"));
    return {};
  }

  // Flattens nested maps into dotted keys. Keys merged in with `<<` yield to those written in place.
  void flatten(const YAML::Node& map, const std::string& group, const std::string& path,
               const std::vector<std::string_view>& keys, int depth, std::vector<KeyValue>& entries) {
    if (depth > kMaxDepth) throw TooMuch(concat("merges are nested more than ", kMaxDepth, " deep"));
    std::vector<KeyValue> merged;
    for (const auto& pair : map) {
      count_value();
      const KeyValue entry{group + canonical(pair.first.Scalar()), line_of(pair.first), pair.second};
      if (pair.first.Scalar() == "<<") {
        for (const YAML::Node& source : items(entry, path + "<<", kMaxListItems)) {
          if (source.IsMap()) flatten(source, group, path, keys, depth + 1, merged);
          if (!source.IsMap()) report(entry.line, path + "<<", "can merge only a map of settings");
        }
      } else if (!is_group(entry.key, keys)) {
        entries.push_back(entry);
      } else if (entry.value.IsMap()) {
        flatten(entry.value, entry.key + ".", path, keys, depth + 1, entries);
      } else if (!entry.value.IsNull()) {
        report(entry.line, path + entry.key, "expects indented `key: value` lines below it");
      }
    }
    for (const KeyValue& entry : merged) {
      if (!has_key(entries, entry.key)) entries.push_back(entry);
    }
  }

  template <typename Section>
  void assign_pairs(const Binding<Section>& binding, const YAML::Node& map, Section& section) {
    for (const auto& pair : map) {
      count_value();
      if (!pair.second.IsScalar()) throw BadValue(concat(quote(pair.first.Scalar()), " needs one value"));
      binding.assign(section, concat(pair.first.Scalar(), ": ", pair.second.Scalar()));
    }
  }

  template <typename Section>
  void assign(const Setting<Section>& setting, const KeyValue& entry, const std::string& path,
              Section& section) {
    const Binding<Section>& binding = setting.binding;
    if (entry.value.IsNull())
      return report(entry.line, path, concat("has no value; it expects ", binding.type));
    if (!binding.clear && entry.value.IsSequence())
      return report(entry.line, path, "expects one value, not a list");
    if (binding.clear) binding.clear(section);
    for (const YAML::Node& item : items(entry, path, kMaxListItems)) {
      count_value();
      const int line = entry.value.IsSequence() && !item.IsNull() ? line_of(item) : entry.line;
      try {
        if (binding.takes_pairs && item.IsMap() && item.size() <= kMaxListItems) {
          assign_pairs(binding, item, section);
          continue;
        }
        if (!item.IsScalar()) throw BadValue(concat("expects ", binding.type));
        binding.assign(section, trim(item.Scalar()));
      } catch (const BadValue& error) {
        report(line, path, error.what());
      }
    }
  }

  // Returns the known keys that were given. Lists of sections are left to the caller.
  template <typename Section>
  std::vector<KeyValue> read_section(const YAML::Node& node, const std::string& path, Section& section) {
    const std::string prefix = path.empty() ? "" : path + ".";
    const auto keys = keys_of<Section>();
    std::vector<KeyValue> entries;
    if (node.IsMap()) flatten(node, "", prefix, keys, 0, entries);
    if (!node.IsMap() && !node.IsNull()) report(line_of(node), path, "expects `key: value` lines");

    std::vector<KeyValue> given;
    for (const KeyValue& entry : entries) {
      const auto index = static_cast<std::size_t>(std::ranges::find(keys, entry.key) - keys.begin());
      const auto earlier = std::ranges::find(given, entry.key, &KeyValue::key);
      if (index == keys.size()) {
        const std::string shown = quote(entry.key);
        report(entry.line, prefix + shown.substr(1, shown.size() - 2), "unknown key" + hint(entry.key, keys));
      } else if (earlier != given.end()) {
        report(entry.line, prefix + entry.key, concat("was already set on line ", earlier->line));
      } else {
        given.push_back(entry);
        if (index < settings<Section>().size())
          assign(settings<Section>()[index], entry, prefix + entry.key, section);
      }
    }
    return given;
  }

  static std::string hint(const std::string& key, std::vector<std::string_view> keys) {
    const auto is_among = [&](const auto& known) { return std::ranges::find(known, key) != known.end(); };
    if (is_among(keys_of<Site>()) || (key == "origin" && keys.back() == "sites")) {
      return key == "origin" ? "; did you mean 'origins', in an item of 'sites'?"
                             : "; it belongs in an item of 'sites'";
    }
    if (is_among(keys_of<Config>())) return "; it belongs at the top level";
    for (std::size_t i = keys.size(); i-- > 0;) keys.push_back(keys[i].substr(0, keys[i].find('.')));
    return suggestion(key, keys);
  }

  Site read_site(const YAML::Node& node, std::size_t index) {
    const std::string path = concat("sites[", index, "]");
    auto site = defaults<Site>();
    const std::vector<KeyValue> given = read_section(node, path, site);
    for (const KeyValue& entry : given) {
      const std::string key = concat(path, ".", entry.key);
      if (is_empty_list(entry) && (entry.key == "hosts" || entry.key == "paths" || entry.key == "origins")) {
        report(entry.line, key, "needs at least one item");
      }
      if (entry.key == "lifetimes") {
        for (const YAML::Node& rule : items(entry, key, kMaxListItems))
          site.lifetimes.push_back(read_rule(rule, concat(key, "[", site.lifetimes.size(), "]")));
      } else if (entry.key == "key.rewrite") {
        for (const YAML::Node& rule : items(entry, key, kMaxRewrites))
          site.key.rewrites.push_back(read_rewrite(rule, concat(key, "[", site.key.rewrites.size(), "]")));
      }
    }
    if (site.name.empty()) site.name = default_name(site);
    if (!node.IsMap() && !node.IsNull()) return site;
    if (has_key(given, "origins") == site.is_forward)
      report(line_of(node), path + ".origins",
             site.is_forward ? "can't go with `forward: true`" : "is required");
    complete(site);
    check_site(site, path, line_of(node));
    return site;
  }

  void check_site(const Site& site, const std::string& path, int line) {
    for (const auto& [key, why] : conflicts_in(site)) report(line, concat(path, ".", key), why);
    for (const std::string& host : site.hosts) {
      for (const std::string& prefix : site.paths) {
        count_value();
        const std::string& owner =
            routes_.try_emplace(concat(site.is_forward ? " " : "", host, prefix), path).first->second;
        if (owner != path)
          return report(line, path, concat(quote(host + prefix), " is already served by ", owner));
      }
    }
    if (!site.name.empty() && !names_.insert(site.name).second)
      report(line, path + ".name", quote(site.name) + " names another site too");
  }

  LifetimeRule read_rule(const YAML::Node& node, const std::string& path) {
    auto rule = defaults<LifetimeRule>();
    const std::vector<KeyValue> given = read_section(node, path, rule);
    const bool has_default = has_key(given, "default");
    if (has_default == has_key(given, "force") && (has_default || !has_key(given, "ignore_no_store")))
      report(line_of(node), path, "needs either `default` or `force`");
    return rule;
  }

  http::Rewrite read_rewrite(const YAML::Node& node, const std::string& path) {
    RewriteRule rule;
    const std::vector<KeyValue> given = read_section(node, path, rule);
    const auto check = [&](const std::string& key, const std::string& text, const std::string& problem) {
      const auto entry = std::ranges::find(given, key, &KeyValue::key);
      if (entry == given.end()) return report(line_of(node), concat(path, ".", key), "is required");
      if (!problem.empty() && entry->value.IsScalar())
        report(entry->line, concat(path, ".", key), concat(quote(text), " ", problem));
    };
    http::Rewrite rewrite;
    check("match", rule.match, rewrite.set_pattern(rule.match));
    check("replace", rule.replace, rewrite.set_replacement(rule.replace));
    return rewrite;
  }

  const std::string& file_;
  Problems& problems_;
  std::size_t values_ = 0;
  std::set<std::string> names_;
  std::map<std::string, std::string> routes_;
};

// Gives yaml-cpp LF line ends, the only kind that it counts, and names two slips that it reports obscurely.
std::string prepare(std::string_view text, const std::string& file, Problems& problems) {
  // Text pasted from a web page has no-break spaces.
  const std::string spaced = boost::replace_all_copy(std::string(text), "\xC2\xA0", " ");
  text = spaced;
  std::string prepared;
  for (int number = 1; !text.empty() && problems.size() < kMaxProblems; ++number) {
    std::string_view line = take_line(text);
    const std::string_view content = trim(line);
    if (content.empty() || content.starts_with('#')) line = content;
    if (line.substr(0, line.find_first_not_of(" \t")).find('\t') != std::string_view::npos) {
      problems.push_back({file, number, "", "is indented with a tab; YAML takes only spaces"});
    }
    if (line.find('\0') != std::string_view::npos) {
      problems.push_back({file, number, "", "has a zero byte; this is not a text file"});
      break;
    }
    append(prepared, line, "\n");
  }
  return prepared;
}

// Each line, comma and opening bracket may begin one.
std::size_t most_entries(std::string_view text) {
  std::size_t entries = 0;
  while (!text.empty()) {
    const std::string_view line = take_line(text);
    if (line.empty() || line.starts_with('#')) continue;
    entries += 1 + std::ranges::count_if(line, [](char c) { return c == ',' || c == '[' || c == '{'; });
  }
  return entries;
}

// 0 if there is none. YAML::LoadAll would tell too, but it never returns on some malformed input.
int second_document_line(std::string_view text) {
  bool has_content = false;
  bool ended = false;
  for (int number = 1; !text.empty(); ++number) {
    const std::string_view line = take_line(text);
    if (line.empty() || line.starts_with('#') || line.starts_with('%')) continue;
    const bool is_marker = line.starts_with("---") || line.starts_with("...");
    if (ended && !is_marker) return number;
    ended = has_content && is_marker;
    has_content = has_content || !is_marker;
  }
  return 0;
}

std::string syntax_hint(std::string_view text, int line_number) {
  std::string_view line;
  for (int i = 0; i < line_number; ++i) line = take_line(text);
  if (line.find('\\') != std::string_view::npos && line.find('"') != std::string_view::npos)
    return "; between double quotes a backslash is written twice";
  const bool needs_quotes = line.find_first_of("*[") != std::string_view::npos;
  return needs_quotes ? "; a value that begins with * or [ needs quotes" : "";
}

}  // namespace

Problems read_yaml(std::string_view bytes, const std::string& file, Config& config) {
  const auto decoded = to_utf8(bytes);
  if (!decoded) return {{file, 0, "", "is not valid UTF-16 or UTF-32; save it as UTF-8"}};
  Problems problems;
  const std::string text = prepare(*decoded, file, problems);
  if (!problems.empty()) return problems;
  if (most_entries(text) > kMaxEntries)
    return {{file, 0, "", concat("has more than ", kMaxEntries, " lines, commas and brackets")}};
  try {
    Reader(file, problems).read_config(YAML::Load(text), config);
    if (const int line = second_document_line(text); line > 0) {
      problems.push_back({file, line, "", "a second YAML document begins here; only one is read"});
    }
  } catch (const YAML::Exception& error) {
    const int line = error.mark.line + 1;
    problems.push_back({file, line, "", concat("not valid YAML: ", error.msg, syntax_hint(text, line))});
  } catch (const TooMuch& error) {
    problems.push_back({file, 0, "", error.what()});
  }
  std::ranges::stable_sort(problems, {},
                           [](const Problem& problem) { return static_cast<unsigned>(problem.line - 1); });
  return problems;
}

}  // namespace ringcast::config
