// Following viewers through the manifests and hints that real packagers and players make.
#include "scenario/harness/following.h"

namespace {

TEST_F(Following, AudioIsReadAheadByItsPlaylistThoughItsHintsNameVideo) {
  for (const bool is_in_query : {false, true}) {
    start();
    publish("/f/master.m3u8",
            "#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"a\",NAME=\"en\",URI=\"en.m3u8\"\n"
            "#EXT-X-STREAM-INF:BANDWIDTH=1000,AUDIO=\"a\"\nlow.m3u8\n"
            "#EXT-X-STREAM-INF:BANDWIDTH=2000,AUDIO=\"a\"\nhigh.m3u8\n");
    for (const std::string track : {"en", "high"})
      publish("/f/" + track + ".m3u8", hls(each(track + "%.ts")));
    for (const std::string track : {"en", "high", "low"}) put(each("/f/" + track + "%.ts"));
    Steps steps;
    for (int i = 0; i < 4; ++i) {
      for (const auto& [track, hinted] : Headers{{"high", "high"}, {"en", "low"}}) {
        const std::string next = hinted + std::to_string(i + 1) + ".ts";
        Step& step = steps.emplace_back("/f/" + track + std::to_string(i) + ".ts");
        if (i < 3 && is_in_query) step.target += "?CMCD=nor%3D%22" + next + "%22";
        if (i < 3 && !is_in_query) step.headers = {{"CMCD-Request", "nor=\"" + next + "\""}};
      }
    }
    expect_followed("/f/master.m3u8", steps, 2);
  }
}

TEST_F(Following, TheManifestWinsOverAHintWithTheWrongFolderOrNoQuery) {
  for (const std::string hint : {R"(nor="..%2F#.ts",nrr="0-")", R"(nor="#.ts")", R"(nor="0.ts")"}) {
    start();
    publish("/f/a.m3u8", hls(each("%.ts?v=7")));
    Steps steps = put(each("/f/%.ts?v=7"));
    for (int i = 0; i < 3; ++i) {
      std::string pairs = hint;
      std::ranges::replace(pairs, '#', static_cast<char>('1' + i));
      steps[i].headers = {{"CMCD-Request", pairs}};
    }
    expect_followed("/f/a.m3u8", steps);
  }
}

TEST_F(Following, OneKindOfPlayerThatHintsBadlyLeavesTheHintsOfOthersInUse) {
  start();
  put({"/f/first"});
  for (int i = 0; i < 60; ++i) {
    play({"/f/first",
          {{"User-Agent", "ExoPlayerLib/2.19.1"},
           {"CMCD-Request", "nor=\"..%2F" + std::to_string(i) + ".ts\",nrr=\"0-\""}}});
  }
  EXPECT_LT(fetched(true).size(), 25);
  begun_at_ = origin_.count();
  const Words names{"one", "two", "three", "four", "five"};
  Steps steps = put(each("/g/%", names), {{"User-Agent", "Mozilla/5.0 (X11; Linux x86_64) Chrome/126.0"}});
  for (std::size_t i = 0; i < steps.size(); ++i) {
    if (i + 1 < steps.size()) steps[i].headers.emplace_back("CMCD-Request", "nor=\"" + names[i + 1] + "\"");
    play(steps[i]);
  }
  EXPECT_EQ(fetched(false), Words{"/g/one"});
}

TEST_F(Following, SegmentsOnAnotherHostOfThisCacheAreReadAheadThere) {
  const std::string site = "{origins: '" + origin_.url() + "', hosts: %}";
  const Words sites = each(site, {"www.test", "cdn.test"});
  for (const std::string prefix : {"http://cdn.test/f/", "//CDN.test:8080/f/"}) {
    for (const bool has_two_sites : {false, true}) {
      start();
      if (has_two_sites) proxy_ = std::make_unique<Proxy>("sites: [" + sites[0] + ", " + sites[1] + "]");
      publish("/f/second-host.m3u8", hls(each(prefix + "%.ts")));
      expect_followed("/f/second-host.m3u8", put(each("/f/%.ts"), {{"Host", "cdn.test"}}));
      EXPECT_EQ(origin_.requests().back()["Host"], "cdn.test");
    }
  }
  const Origin unnamed;
  start("hosts: www.test");
  publish("/f/abroad.m3u8", hls({"0.ts", unnamed.url() + "/f/1.ts", "2.ts"}));
  play({"/f/0.ts"});
  EXPECT_THAT(fetched(true), Not(testing::Contains("/f/1.ts")));
  EXPECT_EQ(unnamed.connections(), 0);
}

TEST_F(Following, AViewerIsReadAheadOnTheBaseUrlThatItUses) {
  for (const std::string base : {"/x/", "/y/", "/z/"}) {
    start();
    publish("/f/second-base-url.mpd",
            mpd("<BaseURL serviceLocation='x'>/x/</BaseURL><BaseURL serviceLocation='y'>/y/</BaseURL>"
                "<BaseURL>http://www.test/z/</BaseURL>" +
                period({"v"})));
    expect_followed("/f/second-base-url.mpd", put(each(base + "v/%.m4s")));
  }
}

TEST_F(Following, APersonalManifestIsReadAndNeitherStoredNorShown) {
  const std::string text = hls(each("%.ts?token=s3cret"));
  const std::string whole = "bytes 0-" + std::to_string(text.size() - 1) + "/" + std::to_string(text.size());
  for (const auto& field :
       Headers{{"Cache-Control", "private"}, {"Cache-Control", "no-store"}, {"Set-Cookie", "id=s3cret"}}) {
    for (const Headers& asked : {Headers{}, Headers{{"Range", "bytes=0-"}}}) {
      SCOPED_TRACE(field.second + " " + header_lines(asked));
      start();
      origin_.on("/f/a.m3u8", [=](Visit& visit) {
        visit.request.has("Range") ? visit.reply(206, {field, {"Content-Range", whole}}, text)
                                   : visit.reply(200, {field}, text);
      });
      ASSERT_NO_FATAL_FAILURE(open({"/f/a.m3u8?token=s3cret", asked}));
      expect_followed("/f/a.m3u8", put(each("/f/%.ts?token=s3cret")));
      for (const std::string route : {"/status", "/explain?url=http://www.test/f/0.ts"})
        EXPECT_THAT(proxy_->admin(route).body, Not(HasSubstr("s3cret")));
      const std::string explained =
          proxy_->admin("/explain?url=http://www.test/f/0.ts%3Ftoken%3Ds3cret").body;
      EXPECT_EQ(jq(explained, "[.title, .next]"), R"(["www.test/f/a.m3u8","www.test/f/1.ts"])");
      const Headers only_cached{{"Host", "www.test"}, {"Cache-Control", "only-if-cached"}};
      EXPECT_EQ(proxy_->get("/f/a.m3u8?token=s3cret", only_cached).status, 504);
    }
  }
}

TEST_F(Following, HlsVariablesAreFilledIn) {
  start();
  publish("/f/define.m3u8", hls(each("{$dir}/%.ts"), "#EXT-X-DEFINE:NAME=\"dir\",VALUE=\"/media/v\"\n"));
  expect_followed("/f/define.m3u8", put(each("/media/v/%.ts")));
  start();
  publish("/f/query.m3u8?cut=long", hls(each("%.ts?c={$cut}"), "#EXT-X-DEFINE:QUERYPARAM=\"cut\"\n"));
  expect_followed("/f/query.m3u8", put(each("/f/%.ts?c=long")));
  start();
  publish("/f/master.m3u8",
          "#EXTM3U\n#EXT-X-DEFINE:NAME=\"v\",VALUE=\"hd\"\n#EXT-X-STREAM-INF:BANDWIDTH=1\n{$v}.m3u8\n");
  publish("/f/hd.m3u8", hls(each("{$v}/%.ts"), "#EXT-X-DEFINE:IMPORT=\"v\"\n"));
  expect_followed("/f/master.m3u8", put(each("/f/hd/%.ts")));
}

TEST_F(Following, SmoothStreamingIsUnderstood) {
  const std::vector<std::array<std::string, 3>> cases = {
      {"/f/", "smooth.ismc", R"(<c t="0" d="40000000" r="3"/>)"},
      {"/f/film.ism/", "Manifest", R"(<c d="40000000"/><c d="40000000"/><c d="1234"/>)"}};
  for (const auto& [folder, name, chunks] : cases) {
    start();
    publish(folder + name, R"xml(<?xml version="1.0"?>
      <SmoothStreamingMedia MajorVersion="2" MinorVersion="2" Duration="120000000">
      <StreamIndex Type="video" Chunks="3" Url="QualityLevels({bitrate})/Fragments(video={start time})">
      <QualityLevel Index="0" Bitrate="1000000"/>)xml" +
                               chunks + "</StreamIndex></SmoothStreamingMedia>");
    expect_followed(folder + name, put(each(folder + "QualityLevels(1000000)/Fragments(video=%)",
                                            {"0", "40000000", "80000000"})));
  }
}

TEST_F(Following, ANegativeTimeOffsetIsUnderstood) {
  start();
  publish("/f/negative-offset.mpd", mpd(period({"v"}, "16", "presentationTimeOffset='-1'")));
  expect_followed("/f/negative-offset.mpd", put(each("/f/v/%.m4s")));
}

TEST_F(Following, ARenditionGoesOnInThePeriodAfterUnderANewId) {
  start();
  publish("/f/new-id-each-period.mpd", mpd(period({"p0"}, "8") + period({"p1"}, "8")));
  expect_followed("/f/new-id-each-period.mpd", put(each("/f/%.m4s", {"p0/0", "p0/1", "p1/0", "p1/1"})));
  start();
  publish("/f/ladder.mpd", mpd(period({"a", "b"}, "8") + period({"d", "c"}, "4") + period({"e", "f"}, "4")));
  expect_followed("/f/ladder.mpd", put(each("/f/%.m4s", {"b/0", "b/1", "c/0", "f/0"})));
}

TEST_F(Following, OneFileIsReadAheadByItsSidx) {
  const auto word = [](std::size_t value) {
    return std::string{static_cast<char>(value >> 24U), static_cast<char>(value >> 16U),
                       static_cast<char>(value >> 8U), static_cast<char>(value)};
  };
  const auto box = [&](const std::string& inside) { return word(inside.size() + 4) + inside; };
  const std::vector<std::size_t> sizes{600'000, 2'900'000, 400'000, 3'300'000, 200'000, 2'500'000, 4'000'000};
  for (const std::size_t version : {0, 1}) {
    const std::string init = box("ftypiso6" + word(0)) + box("moov" + std::string(700, '\0'));
    std::string index = "sidx" + word(version << 24U) + word(1) + word(1000) +
                        std::string(8 << version, '\0') + word(sizes.size());
    for (const std::size_t size : sizes) index += word(size) + word(2000) + word(0x9000'0000);
    std::string file = init + box(index);
    Steps steps{{"/f/v.mp4", bytes(0, init.size())}, {"/f/v.mp4", bytes(init.size(), index.size() + 4)}};
    for (const std::size_t size : sizes) {
      steps.push_back({"/f/v.mp4", bytes(file.size(), size)});
      file += box("moof" + content(1, 0, size - 8));
    }
    origin_.on("/f/v.mp4", [file](Visit& visit) {
      const std::string range = visit.request["Range"];
      const std::size_t begin = std::stoull(range.substr(6));
      const std::size_t last =
          range.ends_with('-') ? SIZE_MAX : std::stoull(range.substr(range.find('-') + 1));
      const std::string part = file.substr(begin, std::min(last, file.size()) + 1 - begin);
      const std::string where =
          bytes(begin, part.size())[0].second.substr(6) + "/" + std::to_string(file.size());
      visit.reply(206,
                  {{"Cache-Control", "max-age=600"}, {"ETag", "\"1\""}, {"Content-Range", "bytes " + where}},
                  part);
    });
    start();
    publish("/f/sidx.mpd",
            mpd("<Period><AdaptationSet mimeType='video/mp4'><Representation id='v' bandwidth='1'>"
                "<BaseURL>v.mp4</BaseURL><SegmentBase indexRange='" +
                steps[1].headers[0].second.substr(6) + "'><Initialization range='" +
                steps[0].headers[0].second.substr(6) +
                "'/></SegmentBase></Representation></AdaptationSet></Period>"));
    expect_followed("/f/sidx.mpd", steps);
  }
}

TEST_F(Following, RangesAfterASeparatePreRollAreReadAheadOneByOne) {
  for (const std::size_t count : {3, 16}) {
    start();
    Words urls{"logo.ts"};
    Steps steps = put({"/f/logo.ts"});
    for (std::size_t begin = 0; begin < count * 1'500'000; begin += 1'500'000) {
      urls.push_back("#EXT-X-BYTERANGE:1500000@" + std::to_string(begin) + "\nv.ts");
      steps.push_back({"/f/v.ts", bytes(begin, 1'500'000)});
    }
    origin_.put("/f/v.ts", {count * 1'500'000});
    publish("/f/ranges-after-preroll.m3u8", hls(urls));
    play(steps[0]);
    ASSERT_TRUE(
        eventually([&] { return proxy_->metric("read_ahead_bytes_total{fate=\"fetched\"}") >= 1'500'000; }));
    EXPECT_LE(proxy_->metric("read_ahead_bytes_total{fate=\"fetched\"}"), 2 * kMiB);
    expect_followed("/f/ranges-after-preroll.m3u8", {steps.begin() + 1, steps.end()});
  }
}

TEST_F(Following, AViewerStaysWithItsTitleThroughAnAdvertisementThatOthersShare) {
  const auto film = [](const std::string& name) {
    return each("/%.ts", {name + "/0", "ad/0", name + "/1", "ad/1", "ad/2", name + "/2", name + "/3"});
  };
  for (const Words& watched : {Words{"f"}, Words{"g"}, Words{"f", "g"}}) {
    start();
    for (const std::string name : {"f", "g"}) publish("/f/shared-ad-" + name + ".m3u8", hls(film(name)));
    for (std::size_t i = 0; i < 6; ++i) {
      for (const std::string& name : watched) play(put(film(name), {{"User-Agent", name}})[i]);
    }
    EXPECT_EQ(fetched(false), each("/%/0.ts", watched));
    // The six of each title that follow its first, of which three are shared.
    EXPECT_TRUE(eventually([&] { return fetched(true).size() >= 3 + 3 * watched.size(); }));
    EXPECT_THAT(fetched(true), testing::SizeIs(3 + 3 * watched.size()));
    std::string expected;
    for (const std::string& name : watched) expected += "[\"www.test/f/shared-ad-" + name + ".m3u8\",1]";
    // The advertisement's slots may show under a title that nobody is watching.
    EXPECT_EQ(jq(titles(), ".[] | select(.[1] > 0)"), expected);
  }
}

TEST_F(Following, EachSegmentIsReadAheadWithItsOwnSignature) {
  for (const std::string pattern : {"/f/%.ts?sig=c0ffee%", "/f/%.ts?exp=170%&v=2&sig=decade%"}) {
    start("key: {ignore_query: [sig, exp]}");
    publish("/f/a.m3u8", hls(each(pattern)));
    expect_followed("/f/a.m3u8", put(each(pattern)));
  }
}

TEST_F(Following, AViewersOwnManifestLendsNoTokenToAnotherWhoSharesItsPreRoll) {
  for (const std::string rules : {"", "key: {ignore_query: token}"}) {
    start(rules);
    origin_.on("/s3cret99/a.m3u8", [](Visit& visit) {
      visit.reply(200, {{"Cache-Control", "private"}},
                  hls({"/ad/0.ts", "/f/0.ts?token=" + visit.request["User-Agent"]}));
    });
    for (const std::string viewer : {"A", "B"}) open({"/s3cret99/a.m3u8", {{"User-Agent", viewer}}});
    put({"/ad/0.ts", "/f/0.ts?token=A", "/f/0.ts?token=B"});
    play({"/ad/0.ts", {{"User-Agent", "stranger"}}});
    EXPECT_THAT(fetched(true), testing::IsEmpty());
    play({"/ad/0.ts", {{"User-Agent", "A"}}});
    ASSERT_TRUE(proxy_->reaches("read_ahead_bytes_total{fate=\"fetched\"}", 50'000));
    EXPECT_EQ(fetched(true), Words{"/f/0.ts?token=A"});
    for (const std::string route : {"/status", "/explain?url=http://www.test/ad/0.ts"})
      EXPECT_THAT(proxy_->admin(route).body,
                  testing::AllOf(HasSubstr("www.test/*/a.m3u8"), Not(HasSubstr("s3cret"))));
  }
}

TEST_F(Following, NumberedPlaylistsAreNoTitleOfTheirOwn) {
  start();
  publish("/f/master.m3u8",
          "#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"a\",NAME=\"en\",URI=\"media_1.m3u8\"\n"
          "#EXT-X-STREAM-INF:BANDWIDTH=1000,AUDIO=\"a\"\nmedia_0.m3u8\n"
          "#EXT-X-STREAM-INF:BANDWIDTH=2000,AUDIO=\"a\"\nmedia_2.m3u8\n");
  for (const std::string track : {"0", "1", "2"})
    publish("/f/media_" + track + ".m3u8", hls(each("chunk-stream" + track + "-0000%.m4s")));
  Steps steps;
  for (const std::string& pattern : each("/f/chunk-stream#-0000%.m4s")) {
    for (const Step& step : put({replaced(pattern, "#", "0"), replaced(pattern, "#", "1")}))
      steps.push_back(step);
  }
  expect_followed("/f/master.m3u8", steps, 2);
}

TEST_F(Following, ALiveTitleHasItsPlaylistsNameAfterItsFirstSegmentsHaveLeftTheWindow) {
  start();
  Words window;
  for (int first = 100; first < 112; ++first) {
    window = each("/f/%.ts", {std::to_string(first), std::to_string(first + 1), std::to_string(first + 2)});
    const Steps steps = put(window);
    publish("/f/live.m3u8", hls(window, "#EXT-X-MEDIA-SEQUENCE:" + std::to_string(first) + "\n", false),
            "no-cache");
    play(steps[0]);
  }
  expect_followed("/f/live.m3u8", put({window[1], window[2]}));
}

TEST_F(Following, ExplainNamesTheTitleThePlaceAndWhatIsNextOrSaysWhyNot) {
  start();
  origin_.put("/f/v.ts", {3'000'000});
  publish("/f/a.m3u8", hls({"0.ts", "1.ts", "#EXT-X-BYTERANGE:1500000@500\nv.ts", "last.ts"}));
  play(put({"/f/0.ts"})[0]);
  const auto explained = [&](const std::string& path, const std::string& filter) {
    return jq(proxy_->admin("/explain?url=http://www.test" + path).body, filter);
  };
  EXPECT_EQ(explained("/f/0.ts", "[.title, (.rendition | type), .position, .next, .next_range]"),
            R"(["www.test/f/a.m3u8","string",0,"www.test/f/1.ts",null])");
  EXPECT_EQ(explained("/f/1.ts", "[.position, .next, .next_range, .why_no_title, .why_no_next]"),
            R"([1,"www.test/f/v.ts","500-1500499",null,null])");
  EXPECT_EQ(explained("/f/last.ts", "[.title, .next, (.why_no_next | length > 0)]"),
            R"(["www.test/f/a.m3u8",null,true])");
  EXPECT_EQ(explained("/poster.jpg", "[.title, (.why_no_title | length > 0)]"), "[null,true]");
  EXPECT_THAT(proxy_->command({"explain", "http://www.test/f/0.ts"}).output,
              testing::AllOf(HasSubstr("www.test/f/a.m3u8"), HasSubstr("www.test/f/1.ts")));
}

}  // namespace
