// How long responses are kept and under what key, and whether the manual's own examples are safe.
#include <regex>

#include "scenario/harness/siblings.h"
#include "scenario/harness/tools.h"

namespace {

class LifetimesAndKeys : public testing::Test {
 protected:
  static constexpr const char* kRewrite = R"(key: {rewrite: [{match: '_w\d+', replace: ''},
      {match: '^/exp=\d+~hmac=\w+/(\w+)/', replace: '/\1/'}]})";
  const Headers kHour{{"Cache-Control", "max-age=3600"}};

  // A live playlist of STEM, a number and `tail`.
  static std::string listing(const std::string& stem, const std::string& tail, int first = 0, int count = 6) {
    std::string text =
        "#EXTM3U\n#EXT-X-TARGETDURATION:4\n#EXT-X-MEDIA-SEQUENCE:" + std::to_string(first) + "\n";
    for (int i = first; i < first + count; ++i)
      text += "#EXTINF:4,\n" + stem + std::to_string(i) + tail + "\n";
    return text;
  }
  void answer(const std::string& path, int status, const Headers& headers, const std::string& body) {
    origin_.on(path, [=](Visit& visit) { visit.reply(status, headers, body); });
  }
  bool is_kept(const Proxy& proxy, const Headers& headers, const Headers& request = {},
               const std::string& extension = ".mp4") {
    const std::string path = "/" + std::to_string(origin_.count()) + extension;
    const Asset asset = origin_.put(path, {1000, 1, headers});
    EXPECT_TRUE(delivers(proxy.get(path, request), 200, asset.bytes()));
    return proxy.get(path, request).is_hit();
  }

  Origin origin_;
  const Asset segment_ = origin_.put("*", {100'000});
};

TEST_F(LifetimesAndKeys, AForcedLifetimeCountsFromArrival) {
  const Proxy proxy(one_site(origin_, "lifetimes: [{force: 1d}]"));
  for (const Headers& headers :
       {Headers{{"Age", "200000"}}, Headers{{"Date", kLongAgo}, {"Expires", kLongAgo}},
        Headers{{"Cache-Control", "max-age=5"}, {"Age", "2147483648"}}})
    EXPECT_TRUE(is_kept(proxy, headers)) << header_lines(headers);
  origin_.put("/renewed", {1000, 1, {{"Age", "200000"}}});
  proxy.get("/renewed");
  EXPECT_THAT(proxy.get("/renewed", {{"Cache-Control", "no-cache"}})["Cache-Status"], HasSubstr("=304"));
  EXPECT_THAT(proxy.get("/renewed")["Cache-Status"], testing::ContainsRegex("hit.*ttl=86[34]"));
}

TEST_F(LifetimesAndKeys, ARuleCanIgnoreNoStoreButNothingThatMakesAResponsePersonal) {
  const Proxy proxy(
      one_site(origin_, "lifetimes: [{paths: '*.mp4', force: 1d, ignore_no_store: true}, {force: 1d}]"));
  const Headers no_store{{"Cache-Control", "no-store"}};
  EXPECT_TRUE(is_kept(proxy, no_store));
  EXPECT_TRUE(is_kept(proxy, {{"Cache-Control", "no-store, no-cache, must-revalidate"}, {"Expires", "0"}}));
  EXPECT_TRUE(is_kept(proxy, {{"CDN-Cache-Control", "no-store"}}));
  EXPECT_FALSE(is_kept(proxy, no_store, {}, ".ts"));
  EXPECT_FALSE(is_kept(proxy, {{"Cache-Control", "no-store, private"}}));
  EXPECT_FALSE(is_kept(proxy, {no_store[0], {"Set-Cookie", "id=1"}}));
  EXPECT_FALSE(is_kept(proxy, no_store, {{"Authorization", "Bearer mine"}}));
}

TEST_F(LifetimesAndKeys, ASitesStaleIfErrorWorksAsTheDirectiveDoes) {
  const Proxy proxy(one_site(origin_, "stale_if_error: 1h"));
  const auto after = [&](int error, const std::string& directives, int age, const std::string& old = "old") {
    const std::string path = "/" + std::to_string(origin_.count());
    answer(path, 200, {{"Cache-Control", "max-age=60" + directives}, {"Age", std::to_string(age)}}, old);
    proxy.get(path);
    EXPECT_TRUE(proxy.reaches("fills_active", 0));
    answer(path, error, {}, "error");
    return proxy.get(path);
  };
  for (const int error : {503, 500, 502, 504}) EXPECT_TRUE(delivers(after(error, "", 600), 200, "old"));
  EXPECT_EQ(after(404, "", 600).status, 404);
  EXPECT_EQ(after(503, "", 4000).status, 503);
  EXPECT_EQ(after(503, ", must-revalidate", 600).status, 503);
  EXPECT_EQ(after(503, "", 600, listing("", ".ts")).status, 503);
}

TEST_F(LifetimesAndKeys, ADateNeverMakesA304OfALiveManifest) {
  const Proxy proxy(origin_);
  const Headers headers{{"Cache-Control", "no-cache"}, {"Last-Modified", kLongAgo}};
  const Headers since{{"If-Modified-Since", kLongAgo}};
  for (int edge = 0; edge < 3; ++edge) {
    const std::string hls = listing("", ".ts", edge);
    const std::string dash =
        "<MPD type='dynamic' minimumUpdatePeriod='PT2S' id='" + std::to_string(edge) + "'/>";
    for (const auto& [path, text] : Headers{{"/a.m3u8", hls}, {"/unlabelled", hls}, {"/a.mpd", dash}}) {
      answer(path, 200, headers, text);
      EXPECT_TRUE(delivers(proxy.get(path, edge == 0 ? Headers{} : since), 200, text)) << path;
    }
  }
  answer("/vod.m3u8", 200, {kHour[0], headers[1]}, listing("", ".ts") + "#EXT-X-ENDLIST\n");
  proxy.get("/vod.m3u8");
  EXPECT_EQ(proxy.get("/vod.m3u8", since).status, 304);
}

TEST_F(LifetimesAndKeys, TheFirstAgeCountsAndAnInvalidOneIsIgnored) {
  const Proxy proxy(origin_);
  for (const std::string age : {"abc", "-1", "7.0", "0, 0", "0,7200", "7200.0", "7200s", ""})
    EXPECT_TRUE(is_kept(proxy, {kHour[0], {"Age", age}})) << age;
  EXPECT_TRUE(is_kept(proxy, {kHour[0], {"Age", "0"}, {"Age", "7200"}}));
  EXPECT_FALSE(is_kept(proxy, {kHour[0], {"Age", "7200"}, {"Age", "0"}}));
  EXPECT_FALSE(is_kept(proxy, {kHour[0], {"Age", "7200, 0"}}));
}

TEST_F(LifetimesAndKeys, SessionsInThePathShareOneCopyAndOneTitleAndAreReadAheadByTheirOwnUrls) {
  // For each of two viewers: the folder, the playlist, and what the names of its segments begin with.
  using Session = std::array<std::string, 3>;
  const std::vector<std::array<Session, 2>> cases = {
      {{{"/tv/", "list_w7001.m3u8", "media_w7001_"}, {"/tv/", "list_w52.m3u8", "media_w52_"}}},
      {{{"/exp=1~hmac=aa/film/", "a.m3u8", ""}, {"/exp=2~hmac=bb/film/", "a.m3u8", ""}}}};
  for (const auto& sessions : cases) {
    const Proxy proxy(one_site(origin_, kRewrite));
    for (const auto& [folder, name, stem] : sessions) {
      const std::string text = listing(stem, ".ts") + "#EXT-X-ENDLIST\n";
      answer(folder + name, 200, kHour, text);
      EXPECT_TRUE(delivers(proxy.get(folder + name), 200, text));
    }
    ASSERT_TRUE(eventually([&] { return proxy.metric("manifests_total{result=\"read\"}") > 0; }));
    const auto url = [&](int viewer, int number) {
      return sessions[viewer][0] + sessions[viewer][2] + std::to_string(number) + ".ts";
    };
    const std::size_t before = origin_.count();
    for (const auto& [viewer, number] : {std::pair{0, 0}, {0, 1}, {1, 0}, {1, 1}, {1, 2}, {0, 2}, {0, 3}}) {
      EXPECT_TRUE(delivers(proxy.get(url(viewer, number), {{"User-Agent", std::to_string(viewer)}}), 200,
                           segment_.bytes()));
      ASSERT_TRUE(eventually([&] { return origin_.count() >= before + number + 2; })) << url(viewer, number);
    }
    Words fetched;
    for (const Message& request : origin_.requests()) fetched.push_back(request.target);
    fetched.erase(fetched.begin(), fetched.begin() + before);
    EXPECT_THAT(fetched,
                testing::UnorderedElementsAre(url(0, 0), url(0, 1), url(0, 2), url(1, 3), url(0, 4)));
    EXPECT_EQ(jq(proxy.admin("/status").body, "[.titles[] | [.timelines[].viewers[]] | length]"), "[2]");
  }
}

TEST_F(LifetimesAndKeys, ARewriteReplacesTheFirstMatchInThePathForExplainWarmAndPurgeToo) {
  const Proxy proxy(one_site(origin_, kRewrite));
  const std::string explained = proxy.admin("/explain?url=http://video.test/exp=1~hmac=a/f/a_w1_w2.ts").body;
  EXPECT_THAT(jq(explained, ".key"), testing::EndsWith(" /f/a_w2.ts"));
  proxy.get("/a.ts?v=_w1");
  EXPECT_FALSE(proxy.get("/a.ts?v=_w2").is_hit());

  answer("/t/list_w1.m3u8", 200, kHour, listing("s_w1_", ".ts") + "#EXT-X-ENDLIST\n");
  ASSERT_EQ(proxy.command({"warm", "http://video.test/t/list_w1.m3u8"}).status, 0);
  EXPECT_EQ(origin_.requests().back().target, "/t/s_w1_5.ts");
  const auto is_cached = [&](const std::string& target) {
    return proxy.get(target, {{"Cache-Control", "only-if-cached"}}).is_hit();
  };
  EXPECT_TRUE(is_cached("/t/s_w2_0.ts") && is_cached("/t/s_w2_1.ts") && is_cached("/t/s_w2_2.ts"));
  EXPECT_EQ(proxy.command({"purge", "http://video.test/t/s_w3_0.ts"}).output, "{\"purged\":1}\n");
  EXPECT_FALSE(is_cached("/t/s_w1_0.ts"));
  EXPECT_EQ(proxy.command({"purge", "--title", "http://video.test/t/list_w1.m3u8"}).status, 0);
  EXPECT_FALSE(is_cached("/t/s_w2_1.ts"));
  proxy.get("/exp=1~hmac=a/f/0.ts");
  EXPECT_EQ(proxy.command({"purge", "--prefix", "http://video.test/exp=2~hmac=b/f/"}).status, 0);
  EXPECT_FALSE(is_cached("/exp=1~hmac=a/f/0.ts"));
}

TEST_F(LifetimesAndKeys, ARewrittenKeyIsFoundOnFlashAfterARestartAndAtSiblings) {
  const std::string site = one_site(origin_, kRewrite + std::string(", read_ahead: false"));
  // A second rewriting of this key would change it again.
  const auto play = [&](const Proxy& proxy, const std::string& session) {
    for (const char name : std::string("abcdefgh"))
      EXPECT_TRUE(delivers(proxy.get("/s_w" + session + "_w9" + name + ".ts"), 200, segment_.bytes()));
  };
  const FlashFile flash;
  for (const std::string session : {"1", "2"}) {
    const Proxy proxy(site, flash.flags());
    play(proxy, session);
    ASSERT_TRUE(flash_settles(proxy));
    EXPECT_EQ(origin_.count(), 8);
  }
  for (const std::string mode : {"mesh", "shard"}) {
    const std::size_t before = origin_.count();
    Nodes nodes({site, site}, mode);
    play(nodes[0], "3");
    ASSERT_TRUE(mode == "shard" || nodes[1].reaches(nodes.about(0, "claimed_slots"), 8));
    play(nodes[1], "4");
    EXPECT_EQ(origin_.count() - before, 8) << mode;
  }
  for (const Message& request : origin_.requests())
    EXPECT_THAT(request.target, testing::ContainsRegex("_w._w9"));
}

TEST_F(LifetimesAndKeys, ABadRewriteIsReportedWithItsLine) {
  const Scratch scratch;
  const auto checked = [&](const std::string& rule) {
    const std::string start =
        "sites:\n- origins: http://a.test\n  key:\n    rewrite:\n    - {match: a, replace: b}\n";
    return run_ringcast({"check", "--config", scratch.write("a.yaml", start + "    - " + rule + "\n")});
  };
  EXPECT_EQ(checked(R"({match: '_w(\d+)_', replace: '\1'})").status, 0);
  for (const std::string rule :
       {"{match: '(', replace: x}", "{match: 'a(?=b)', replace: x}", R"({match: '(a)', replace: '\2'})"}) {
    const Finished finished = checked(rule);
    EXPECT_EQ(finished.status, 2) << rule;
    EXPECT_THAT(finished.output, HasSubstr("a.yaml:6: "));
  }
}

TEST_F(LifetimesAndKeys, AManifestThatRepeatsAValueLeftOutOfItsKeyIsNotSharedAndItsSegmentsAre) {
  const Proxy proxy(one_site(origin_, "key: {ignore_query: session}"));
  const Scratch scratch;
  for (const std::string session : {"alice71", "bob52", "c%2Fd93"}) {
    const std::string hls = listing("", ".ts?session=" + session) + "#EXT-X-ENDLIST\n";
    ASSERT_EQ(run({"gzip", "-f", scratch.write("a", hls)}).status, 0);
    for (const auto& [path, text] : Headers{
             {"/a.m3u8", hls},
             {"/gzip.m3u8", read_file(scratch / "a.gz")},
             {"/master.m3u8", "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n/s/" + session + "/a.m3u8\n"},
             {"/key.m3u8", listing("", ".ts") + "#EXT-X-KEY:METHOD=AES-128,URI=\"k?id=" + session + "\"\n"},
             {"/a.mpd",
              "<MPD type='static'><Location>a.mpd?v=1&amp;session=" + session + "</Location></MPD>"}}) {
      answer(path, 200, path == "/gzip.m3u8" ? Headers{kHour[0], {"Content-Encoding", "gzip"}} : kHour, text);
      EXPECT_TRUE(delivers(proxy.get(path + "?session=" + session, {{"Accept-Encoding", "gzip"}}), 200, text))
          << path << " for " << session;
    }
    EXPECT_EQ(proxy.get("/5.ts?session=" + session).is_hit(), session != "alice71");
  }
  answer("/plain.m3u8", 200, kHour, listing("", ".ts") + "#EXT-X-ENDLIST\n");
  proxy.get("/plain.m3u8?session=alice71");
  EXPECT_TRUE(proxy.get("/plain.m3u8?session=bob52").is_hit());
}

TEST_F(LifetimesAndKeys, ViewersWhoWaitForOneManifestEachGetTheirOwnSession) {
  const Proxy proxy(one_site(origin_, "key: {ignore_query: session}"));
  const Gate gate;
  origin_.on("/a.m3u8", [headers = kHour, wait = gate.waiter()](Visit& visit) {
    wait();
    visit.reply(200, headers, listing("", ".ts" + visit.request.target.substr(7)));
  });
  std::array viewers{proxy.ask("/a.m3u8?session=alice71"), proxy.ask("/a.m3u8?session=bob52")};
  ASSERT_TRUE(proxy.reaches("waiting_requests", 2));
  gate.open();
  EXPECT_EQ(viewers[0].read_response().body, listing("", ".ts?session=alice71"));
  EXPECT_EQ(viewers[1].read_response().body, listing("", ".ts?session=bob52"));
}

TEST_F(LifetimesAndKeys, VideoWithNoCodingIsOneCopyHoweverPlayersSpellAcceptEncoding) {
  const Proxy proxy(origin_);
  for (const std::string vary : {"Accept-Encoding", "origin, accept-encoding"}) {
    const std::size_t before = origin_.count();
    const std::string path = "/" + std::to_string(before) + ".m4s";
    const Asset video = origin_.put(path, {100'000, 1, {kHour[0], {"Vary", vary}}});
    for (const std::string spelling :
         {"gzip", "identity", "gzip, deflate, br", "identity;q=1, *;q=0", "deflate,gzip"})
      EXPECT_TRUE(delivers(proxy.get(path, {{"Accept-Encoding", spelling}}), 200, video.bytes()));
    EXPECT_TRUE(delivers(proxy.get(path), 200, video.bytes()));
    EXPECT_EQ(origin_.count() - before, 1) << vary;
    EXPECT_EQ(proxy.get(path, {{"Origin", "https://a.test"}}).is_hit(), vary == "Accept-Encoding");
  }
  answer("/a.vtt", 200, {kHour[0], {"Vary", "Accept-Encoding"}, {"Content-Encoding", "gzip"}}, "packed");
  proxy.get("/a.vtt", {{"Accept-Encoding", "gzip"}});
  answer("/a.vtt", 200, {kHour[0], {"Vary", "Accept-Encoding"}}, "plain");
  EXPECT_EQ(proxy.get("/a.vtt", {{"Accept-Encoding", "identity"}}).body, "plain");
}

TEST_F(LifetimesAndKeys, AManifestsRedirectGoesToThePlayerAndASegmentsIsFollowed) {
  const Proxy proxy(one_site(origin_, "follow_redirects: 127.0.0.1"));
  const Headers moves{{"/ch1.m3u8", "/edge7/ch1/index.m3u8"},
                      {"/ch2.mpd", "/edge7/ch2/index.mpd"},
                      {"/play/3", "/edge7/ch3/index.m3u8?t=1"},
                      {"/play/4", "/edge7/ch4/index"}};
  answer("/edge7/ch4/index", 200, {kHour[0], {"Content-Type", "application/x-mpegURL"}}, listing("", ".ts"));
  for (const auto& [from, to] : moves) {
    answer(from, 302, {{"Location", to}}, "");
    for (int viewer = 0; viewer < 2; ++viewer) {
      const Message response = proxy.get(from);
      EXPECT_EQ(response.status, 302) << from;
      EXPECT_EQ(response["Location"], to);
    }
  }
  answer("/0.ts", 302, {{"Location", "/edge7/0.ts"}}, "");
  EXPECT_TRUE(delivers(proxy.get("/0.ts"), 200, segment_.bytes()));
}

TEST_F(LifetimesAndKeys, TheOriginIsToldOfTlsAndEachSchemeHasItsOwnManifests) {
  const Authority authority;
  const Proxy proxy(origin_,
                    {"--tls-listen", "127.0.0.1:0", "--tls-cert", authority.issue("a", "DNS:video.test")});
  const auto by_tls = [&](const std::string& path) {
    return authority.curl(proxy.port_on("TLS on "), "video.test" + path).output;
  };
  const auto text = [](const std::string& scheme) { return listing(scheme + "://video.test/", ".ts"); };
  for (const std::string path : {"/tls-first.m3u8", "/plain-first.m3u8", "/unlabelled"}) {
    origin_.on(path, [text, headers = kHour](Visit& visit) {
      const bool is_told = visit.request.has("X-Forwarded-Proto");
      visit.reply(200, headers, text(is_told ? visit.request["X-Forwarded-Proto"] : "untold"));
    });
    if (path == "/tls-first.m3u8") by_tls(path);
    for (int round = 0; round < 2; ++round) {
      EXPECT_EQ(proxy.get(path, {{"X-Forwarded-Proto", "https"}}).body, text("untold")) << path;
      EXPECT_EQ(by_tls(path), text("https")) << path;
    }
  }
  EXPECT_TRUE(same_bytes(by_tls("/5.ts"), segment_.bytes()));
  EXPECT_TRUE(proxy.get("/5.ts").is_hit());
  EXPECT_EQ(origin_.count(), 7);
}

// Its parameter is a file with an example of a site, which is run with the test's origin and host.
class ExampleSite : public LifetimesAndKeys, public testing::WithParamInterface<std::string> {
 protected:
  std::string example() {
    std::string text = read_file(RINGCAST_SOURCE_DIR "/" + GetParam());
    if (GetParam().ends_with(".md")) {
      text.erase(0, text.find("\nsites:"));
      text.erase(text.find("```"));
    } else {
      text = "sites:" + replaced(text.substr(text.find("\n  # - name:")), "\n  # ", "\n  ");
    }
    text = std::regex_replace(text, std::regex("origins: .*"), "origins: " + origin_.url());
    return std::regex_replace(text, std::regex("hosts: .*"), "hosts: video.test");
  }

  Proxy proxy_{example()};
};

TEST_P(ExampleSite, NeverReplaysAnEndlessStream) {
  std::atomic<int> tick = 0;
  origin_.on("/live/1.ts", [&tick](Visit& visit) {
    visit.head(200, {{"Content-Type", "video/mp2t"}, {"Transfer-Encoding", "chunked"}});
    while (visit.chunk(std::to_string(tick++) + std::string(2000, ' ')))
      std::this_thread::sleep_for(std::chrono::milliseconds(10));
  });
  const Wire first = proxy_.ask("/live/1.ts");
  EXPECT_TRUE(eventually([&] { return tick >= 300; }));
  Wire second = proxy_.ask("/live/1.ts");
  Message response = second.read_head();
  second.read_body(response, 10);
  origin_.stop();
  EXPECT_GT(std::stoi(response.body), 200);
}

TEST_P(ExampleSite, FollowsASingleFileAsItGrows) {
  for (std::size_t begin = 0; begin < 1'500'000; begin += 300'000) {
    const Asset file = origin_.put(
        "/live/all.ts", {begin + 300'000, 1, {{"ETag", '"' + std::to_string(begin) + '"'}}, false});
    ASSERT_TRUE(delivers(
        proxy_.get_range("/live/all.ts", std::to_string(begin) + "-" + std::to_string(file.size - 1)), 206,
        file.bytes(begin)));
  }
}

TEST_P(ExampleSite, GivesNobodyAnothersSession) {
  for (const std::string query : {"?session=alice71", "?session=bob52"}) {
    const std::string text = listing("", ".ts" + query) + "#EXT-X-ENDLIST\n";
    answer("/vod/a.m3u8", 200, kHour, text);
    EXPECT_EQ(proxy_.get("/vod/a.m3u8" + query).body, text);
    EXPECT_EQ(proxy_.get("/vod/0.ts" + query).is_hit(), query == "?session=bob52");
  }
}

TEST_P(ExampleSite, GivesTheNewSegmentsOfAnEncoderThatRestartsAndReusesTheirNames) {
  for (const std::size_t start : {1, 2}) {
    const auto made = [start](int number) { return Asset{50'000, start * 100 + number, {}}; };
    const auto path = [](int number) { return "/live/" + std::to_string(number) + ".ts"; };
    for (int number = 0; number < 8; ++number) origin_.put(path(number), made(number));
    for (int first = 0; first < 6; ++first) {
      const std::string text = listing("", ".ts", first, 3);
      answer("/live/a.m3u8", 200, {{"Cache-Control", "no-cache"}}, text);
      ASSERT_EQ(proxy_.get("/live/a.m3u8").body, text);
      EXPECT_TRUE(delivers(proxy_.get(path(first)), 200, made(first).bytes()))
          << first << " of run " << start;
    }
    ASSERT_TRUE(proxy_.reaches("fills_active", 0));
  }
}

INSTANTIATE_TEST_SUITE_P(Manual, ExampleSite, testing::Values("docs/migrating.md", "deploy/ringcast.yaml"),
                         [](const auto& each) { return each.param.substr(0, each.param.find('/')); });

}  // namespace
