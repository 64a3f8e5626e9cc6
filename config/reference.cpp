#include "config/reference.h"

#include "config/reload.h"
#include "config/settings.h"
#include "core/base/text.h"

namespace ringcast::config {
namespace {

constexpr std::string_view kIntroduction = R"(# Configuration

<!-- Made from the tables in config/ by `ringcast reference configuration`. -->

`ringcast serve --origin URL` needs no file: it serves every host from that origin with the defaults below.
For more, write YAML and pass it with `--config`. Flags override the file, and `--origin` sets the origins of
the site for every host and path, adding that site if the file has none.

```yaml
listen: "[::]:8080"
ram: 8GiB
sites:
  - name: films
    hosts: [films.example, "*.films.example"]
    origins: [http://origin-a.example, http://origin-b.example]
    key:
      ignore_query: [session, "utm_*"]
    lifetimes:
      - paths: ["*.m4s", "*.mp4"]
        default: 1d
```

`ringcast check --config FILE` lists every mistake with its line and key, and exits with 2 if there is one.
[deploy/ringcast.yaml](../deploy/ringcast.yaml) is a commented example.

A dotted key below is a nested map: `log.level` is `level` under `log`. Keys are read in any case and with `-`
for `_`, and anchors and `<<` merges work. One value may stand for a list of one. A size takes `B`, `KB` to
`TB` or `KiB` to `TiB`; a duration takes `ms`, `s`, `m`, `h` or `d`; an address is `host:port`.
)";

constexpr std::string_view kTopLevel = R"(
## Top level

A key with † needs a restart. A [reload](operating.md#reloading) takes all others, and all of `sites`.
)";

constexpr std::string_view kSites = R"(
## Each item of `sites`

A request goes to the site with the most specific host (exact, then the longest wildcard) among those that
cover its path, and then the longest path prefix. One that matches no site gets 421.
)";

constexpr std::string_view kLifetimes = R"(
## Each item of a site's `lifetimes`

The first rule that matches a response applies. A rule has `default` or `force`, or else only `ignore_no_store`.
`force` applies to live manifests too, and so does `default`, so leave them out of a long one.
)";

constexpr std::string_view kRewrites = R"(
## Each item of a site's `key.rewrite`

Each rule, of up to 32, changes the path in the cache key. They apply in order. The origin still gets the path that the
client sent. What a rule takes out of the key is not checked on a hit: see [caching.md](caching.md#keys).
)";

template <typename Section>
void append_table(std::string& page) {
  page += "\n| Key | Type | Default | Meaning |\n| --- | --- | --- | --- |\n";
  for (const Setting<Section>& setting : settings<Section>()) {
    const bool is_fixed = std::is_same_v<Section, Config> && needs_restart(setting.key);
    append(page, "| `", setting.key, is_fixed ? "` † | " : "` | ", setting.binding.type, " | ",
           setting.initial.empty() ? "none" : concat("`", setting.initial, "`"), " | ", setting.help,
           setting.flag.empty() ? "" : concat(" Flag: `", setting.flag, "`."), " |\n");
  }
}

}  // namespace

std::string reference_page() {
  std::string page = concat(kIntroduction, kTopLevel);
  append_table<Config>(page);
  page += kSites;
  append_table<Site>(page);
  page += kLifetimes;
  append_table<LifetimeRule>(page);
  page += kRewrites;
  append_table<RewriteRule>(page);
  return page;
}

}  // namespace ringcast::config
