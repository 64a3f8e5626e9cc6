// A fixture that plays titles through a proxy, and says how well it followed their viewers.
#pragma once

#include <span>

#include "scenario/harness/proxy.h"
#include "scenario/harness/tools.h"

class Following : public testing::Test {
 protected:
  struct Step {
    std::string target;
    Headers headers = {};
  };
  using Steps = std::vector<Step>;

  // The origin has only the targets that a test gives it, each with exactly its query.
  Following() {
    origin_.on("*", [this](Visit& visit) {
      std::unique_lock lock(mutex_);
      const std::string& target = visit.request.target;
      const bool exists = segments_.contains(target.substr(0, target.find("?CMCD=")));
      if (!exists) refused_.push_back(target);
      lock.unlock();
      exists ? visit.serve({50'000}) : visit.reply(403, {}, "no");
    });
  }
  void TearDown() override { origin_.stop(); }

  // Each word in place of the % of `pattern`.
  static Words each(const std::string& pattern, const Words& words = {"0", "1", "2", "3"}) {
    Words made;
    made.reserve(words.size());
    for (const std::string& word : words) made.push_back(replaced(pattern, "%", word));
    return made;
  }
  static std::string hls(const Words& urls, const std::string& tags = "", bool has_ended = true) {
    std::string text = "#EXTM3U\n#EXT-X-VERSION:8\n#EXT-X-TARGETDURATION:4\n" + tags;
    for (const std::string& url : urls) text += "#EXTINF:4,\n" + url + "\n";
    return has_ended ? text + "#EXT-X-ENDLIST\n" : text;
  }
  static std::string mpd(const std::string& inside) {
    return R"(<?xml version="1.0"?><MPD xmlns="urn:mpeg:dash:schema:mpd:2011" type="static"
              mediaPresentationDuration="PT16S">)" +
           inside + "</MPD>";
  }
  static std::string period(const Words& ids, const std::string& length = "16",
                            const std::string& more = "") {
    std::string text = "<Period duration='PT" + length +
                       "S'><AdaptationSet mimeType='video/mp4'><SegmentTemplate " + more +
                       " duration='4' startNumber='0' media='$RepresentationID$/$Number$.m4s'/>";
    for (std::size_t i = 0; i < ids.size(); ++i)
      text += "<Representation id='" + ids[i] + "' bandwidth='" + std::to_string(i + 1) + "000000'/>";
    return text + "</AdaptationSet></Period>";
  }
  static Headers bytes(std::size_t begin, std::size_t size) {
    return {{"Range", "bytes=" + std::to_string(begin) + "-" + std::to_string(begin + size - 1)}};
  }

  // Starts afresh, with a cold cache.
  void start(const std::string& site_lines = "") {
    proxy_ = std::make_unique<Proxy>(one_site(origin_, site_lines));
    begun_at_ = origin_.count();
  }
  // Puts them at the origin, and gives the steps that play them.
  Steps put(const Words& targets, const Headers& headers = {}) {
    const std::lock_guard lock(mutex_);
    Steps steps;
    steps.reserve(targets.size());
    for (const std::string& target : targets) steps.push_back({*segments_.insert(target).first, headers});
    return steps;
  }
  // Read-ahead begins before its request is counted, so after this it has begun or never will.
  void play(const Step& step) {
    Headers headers = step.headers;
    if (!Message{.headers = headers}.has("Host")) headers.emplace_back("Host", "www.test");
    const double before = proxy_->metric("responses_total{class=\"2xx\"}");
    const Message response = proxy_->get(step.target, headers);
    ASSERT_TRUE(response.status / 100 == 2 && response.complete)
        << step.target << ": " << response.first_line;
    ASSERT_TRUE(proxy_->reaches("responses_total{class=\"2xx\"}", before + 1));
    ASSERT_TRUE(proxy_->reaches("fills_active", 0));
  }
  void open(const Step& step) {
    const double before = proxy_->metric("manifests_total{result=\"read\"}");
    play(step);
    ASSERT_TRUE(proxy_->reaches("manifests_total{result=\"read\"}", before + 1)) << step.target;
    manifests_.insert(step.target);
  }
  void publish(const std::string& target, const std::string& text,
               const std::string& control = "max-age=600") {
    origin_.on(target.substr(0, target.find('?')),
               [=](Visit& visit) { visit.reply(200, {{"Cache-Control", control}}, text); });
    open({target});
  }

  // The segments that the origin was asked for: those that were read ahead, or those that a viewer waited
  // for.
  Words fetched(bool is_ahead) {
    const std::vector<Message> requests = origin_.requests();
    Words targets;
    for (const Message& request : std::span(requests).subspan(begun_at_)) {
      if (!manifests_.contains(request.target) && (request["Sec-Purpose"] == "prefetch") == is_ahead)
        targets.push_back(request.target);
    }
    return targets;
  }
  // The name of each title, and how many viewers its timelines have.
  std::string titles() {
    return jq(proxy_->admin("/status").body,
              "[.titles[] | [.name, ([.timelines[].viewers[]] | length)]] | sort");
  }
  // One title with this name, its viewer once for each track, a wait for each track's first fetch alone, and
  // no read-ahead that fails or goes unused.
  void expect_followed(const std::string& name, const Steps& steps, std::size_t tracks = 1) {
    SCOPED_TRACE(name);
    for (std::size_t i = 0; i < steps.size(); ++i) {
      if (i + tracks == steps.size()) {
        EXPECT_EQ(titles(), "[[\"www.test" + name + "\"," + std::to_string(tracks) + "]]");
      }
      play(steps[i]);
    }
    EXPECT_THAT(fetched(false), testing::SizeIs(tracks));
    EXPECT_EQ(proxy_->metric("read_ahead_bytes_total{fate=\"used\"}"),
              proxy_->metric("read_ahead_bytes_total{fate=\"fetched\"}"));
    const std::lock_guard lock(mutex_);
    EXPECT_THAT(std::exchange(refused_, {}), testing::IsEmpty());
  }

  std::mutex mutex_;
  std::set<std::string> segments_;
  Words refused_;
  std::set<std::string> manifests_;
  std::size_t begun_at_ = 0;
  Origin origin_;
  std::unique_ptr<Proxy> proxy_;
};
