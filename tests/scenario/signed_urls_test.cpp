// Tokens, made by Node and by the openssl command.
#include <sstream>

#include "scenario/harness/proxy.h"
#include "scenario/harness/tools.h"

namespace {

const std::string kFilms = R"("cdniuc": "regex:http://video\\.test/films/[^?]*")";

class SignedUrls : public testing::Test {
 protected:
  SignedUrls() {
    origin_.on(
        "*", [](Visit& visit) { visit.reply(200, {{"Cache-Control", "max-age=60"}}, visit.request.target); });
  }
  std::string make_keys(const std::string& prefix) const {
    return scratch_.write(prefix, output_of("node " + kNodeFolder + "sign.mjs keys " + prefix));
  }
  static Words sign(const std::string& keys, const std::string& kid, const Words& claims) {
    Words command{"node", kNodeFolder + "sign.mjs", keys, kid};
    for (const std::string& each : claims) command.push_back("{" + each + "}");
    std::istringstream lines(run(command).output);
    return {std::istream_iterator<std::string>(lines), {}};
  }
  [[nodiscard]] std::string hmac_token(const std::string& secret, const std::string& expiry,
                                       const std::string& prefix) const {
    const std::string line =
        "printf %s '" + expiry + ":" + prefix + "' | openssl dgst -sha256 -r -hmac '" + secret + "'";
    return "1-" + expiry + "-" + std::to_string(prefix.size()) + "-" +
           run_shell(scratch_, line).output.substr(0, 64);
  }
  [[nodiscard]] std::string yaml(const std::string& signing) const {
    return one_site(origin_, "signing: {" + signing + "}");
  }

  Origin origin_;
  const Scratch scratch_;
};

TEST_F(SignedUrls, EveryRequestIsCheckedAndViewersShareOneCopy) {
  const std::string keys = make_keys("a");
  const Proxy proxy(yaml("scheme: uri_signing, keys: " + keys));
  for (const std::string kid : {"ahs", "aes"}) {
    const Words tokens = sign(keys, kid, {kFilms, R"("url": "http://video.test/films/a%2F~.ts?x=1&y=2")"});
    const std::string wide = "URISigningPackage=" + tokens.at(0);
    const std::string exact = "URISigningPackage=" + tokens.at(1);
    for (const std::string& target : {"/films/1.ts?" + wide, "/films;" + wide + "/1.ts",
                                      "/films/1.ts;" + wide, "/films/1.ts?" + wide + "&" + wide})
      EXPECT_TRUE(delivers(proxy.get(target), 200, "/films/1.ts")) << target;
    EXPECT_EQ(proxy.get("/films/a%2f%7e.ts?x=1&" + exact + "&y=2&CMCD=bs").status, 200);
    for (const std::string& target :
         Words{"/films/1.ts", "/films/1.ts?URISigningPackage=", "/films/1.ts?" + exact,
               "/films/1.ts?" + wide.substr(0, wide.size() - 4) + "AAAA", "/other/1.ts?" + wide,
               "/films/../other?" + wide, "/films/..%2Fother?" + wide, "/films/..;/other?" + wide})
      EXPECT_THAT(proxy.get(target).status, testing::AnyOf(403, 421)) << target;
    EXPECT_EQ(proxy.get("/films/1.ts?" + wide, {{"Host", "video.test.evil"}}).status, 403);
  }
  EXPECT_EQ(origin_.count(), 2);
}

TEST_F(SignedUrls, NeitherAnOpenSiteNorAHintNorASecondTokenLeadsPastTheCheck) {
  const std::string keys = scratch_.write("keys", "one secret of some length");
  const std::string token = "token=" + hmac_token("one secret of some length", "4000000000", "/paid/a/");
  const std::string site = "- {origins: '" + origin_.url() + "', ";
  const std::string signing = "signing: {scheme: hmac, keys: " + keys;
  const Proxy proxy("sites:\n" + site + "}\n" + site + "paths: /paid/, " + signing + "}}\n" + site +
                    "hosts: passing, " + signing + ", to_origin: true}}");
  for (const std::string target :
       {"/free/../paid/1.ts#/../../x", "/free/..;/paid/1.ts", "/paid;x/1.ts", "/free/../paid/a\\../../1.ts"})
    EXPECT_EQ(proxy.get(target).status, 421) << target;
  EXPECT_EQ(proxy.get("/paid/a/1.ts;" + token + ";token=%2F..%2F2.ts", {{"Host", "passing"}}).status, 403);
  for (const std::string hint : {"../b/1.ts", "2.ts"})
    EXPECT_EQ(proxy.get("/paid/a/1.ts?" + token, {{"CMCD-Request", "nor=\"" + hint + "\""}}).status, 200);
  ASSERT_TRUE(eventually([&] { return origin_.requests().back().target == "/paid/a/2.ts"; }));
  EXPECT_EQ(origin_.count(), 2);
}

TEST_F(SignedUrls, EachClaimIsEnforcedAndARefusalSaysWhy) {
  const std::string keys = make_keys("a");
  const Proxy proxy(yaml("scheme: uri_signing, issuer: studio, audience: isp, keys: " + keys));
  const Headers cases{
      {R"("exp": 4e9, "nbf": 1, "iss": "studio", "aud": ["x", "isp"], "cdniv": 1, "cdniip": "127.0.0.0/8")",
       "/films/1.ts"},
      {R"("exp": 1000)", "expired"},
      {R"("nbf": 4000000000)", "not valid yet"},
      {R"("exp": "soon")", "malformed"},
      {R"("iss": "other")", "issuer"},
      {R"("aud": "other")", "audience"},
      {R"("cdniv": 2)", "cdniv"},
      {R"("jti": "once")", "jti"},
      {R"("cdnicrit": "x", "x": 1)", "cdnicrit"},
      {R"("cdniip": "192.0.2.0/24")", "another client"},
      {R"("cdniip": "nonsense")", "cdniip"},
      {R"("alg": "none")", "signature"},
      {R"("alg": "HS256")", "signature"},
      {R"("cdniuc": "regex:(")", "cdniuc"},
      {R"("cdniuc": null)", "cdniuc"}};
  Words claims;
  for (const auto& each : cases) claims.push_back(kFilms + "," + each.first);
  const Words tokens = sign(keys, "aes", claims);
  for (std::size_t i = 0; i < cases.size(); ++i) {
    const Message response = proxy.get("/films/1.ts?URISigningPackage=" + tokens.at(i));
    EXPECT_EQ(response.status, i == 0 ? 200 : 403) << cases[i].first;
    EXPECT_THAT(response.body, HasSubstr(cases[i].second));
  }
}

TEST_F(SignedUrls, ATokenIsRenewedInACookieOnMissesAndHitsAndIsNeverStoredOrSentOn) {
  const std::string keys = make_keys("a");
  const std::string asks =
      kFilms + R"(, "iss": "studio", "cdniip": "127.0.0.1", "cdnistt": 1, "cdniets": 600)";
  const Words tokens =
      sign(keys, "ahs",
           {asks + R"(, "cdnistd": 2)", asks, asks + R"(, "cdnistd": 4)", asks + R"(, "exp": 1000)", kFilms});
  for (const std::string kid : {"ahs", "aes"}) {
    const std::string file = scratch_.write(
        "renewing", R"({"studio": {"renewal_kid": ")" + kid + "\"," + read_file(keys).substr(1) + "}");
    const Proxy proxy(yaml("scheme: uri_signing, keys: " + file));
    const auto get = [&](const std::string& token) {
      return proxy.get("/films/a/1.ts?URISigningPackage=" + token);
    };
    const std::string first = get(tokens.at(0))["Set-Cookie"];
    EXPECT_THAT(first, testing::EndsWith("; Path=/films/a; HttpOnly"));
    EXPECT_THAT(get(tokens.at(1))["Set-Cookie"], HasSubstr("; Path=/;"));
    for (const std::size_t unrenewed : {2, 4}) {
      const Message hit = get(tokens.at(unrenewed));
      EXPECT_TRUE(hit.is_hit() && !hit.has("Set-Cookie")) << unrenewed;
    }
    const Message expired = get(tokens.at(3));
    EXPECT_TRUE(expired.status == 403 && !expired.has("Set-Cookie"));

    const std::string cookie = first.substr(0, first.find(';'));
    const std::string claims =
        run({"node", kNodeFolder + "sign.mjs", "verify", keys, cookie.substr(cookie.find('=') + 1)}).output;
    EXPECT_EQ(jq(claims, "[.kid, .iss, (.exp - now | . > 500 and . < 602)]"),
              "[\"" + kid + R"(","studio",true])");
    const Message next = proxy.get("/films/a/2.ts?URISigningPackage=" + tokens.at(3),
                                   {{"Cookie", "a=1; URISigningPackage=old; " + cookie + "; b=2"}});
    EXPECT_TRUE(delivers(next, 200, "/films/a/2.ts"));
    EXPECT_TRUE(next.has("Set-Cookie"));
    EXPECT_THAT(
        origin_.requests(),
        testing::Contains(testing::Truly([](const Message& each) { return each["Cookie"] == "a=1; b=2"; })));
    EXPECT_EQ(proxy.get("/other/2.ts", {{"Cookie", cookie}}).status, 403);
    EXPECT_EQ(proxy.get("/films/a/2.ts", {{"Cookie", cookie + "A"}}).status, 403);
  }
  for (const Message& request : origin_.requests())
    EXPECT_THAT(request["Cookie"], Not(HasSubstr("URISigning")));
}

TEST_F(SignedUrls, FfmpegPlaysAStreamWhoseOnlyTokenIsInTheManifestsUrl) {
  const Scratch root;
  ffmpeg("-f lavfi -i testsrc2=size=64x36:rate=5 -t 4 -g 5 -f hls -hls_time 1 -hls_playlist_type vod " +
         root / "a.m3u8");
  origin_.on("*", [&root](Visit& visit) {
    visit.reply(200, {{"Cache-Control", "max-age=60"}}, read_file(root / visit.request.target.substr(7)));
  });
  const std::string keys = make_keys("a");
  const std::string file =
      scratch_.write("renewing", R"({"renewal_kid": "ahs",)" + read_file(keys).substr(1));
  const Proxy proxy(yaml("scheme: uri_signing, keys: " + file));
  const std::string token =
      sign(keys, "aes",
           {R"("cdniuc": "regex:http://[^/]*/films/.*", "cdnistt": 1, "cdniets": 60, "cdnistd": 1)"})
          .at(0);
  EXPECT_EQ(ffmpeg("-i " + proxy.url() + "/films/a.m3u8?URISigningPackage=" + token + " -f md5 -"),
            ffmpeg("-i " + root / "a.m3u8" + " -f md5 -"));
  EXPECT_EQ(proxy.get("/films/a0.ts").status, 403);
}

TEST_F(SignedUrls, CheckWarnsOfWhatItDoesNotHonourInTrafficServersFile) {
  const std::string file = scratch_.write(
      "keys",
      R"({"studio": {"renewal_kid": "gone", "id": "isp", "strip_token": true, "auth_directives": [],)" +
          read_file(make_keys("a")).substr(1) + "}");
  const Finished checked = run_ringcast(
      {"check", "--config", scratch_.write("a.yaml", yaml("scheme: uri_signing, keys: " + file))});
  EXPECT_EQ(checked.status, 0);
  EXPECT_THAT(checked.output,
              testing::AllOf(HasSubstr("`renewal_kid` names no"), HasSubstr("signing.audience"),
                             HasSubstr("`auth_directives` is not"), Not(HasSubstr("strip_token"))));
}

TEST_F(SignedUrls, KeysRotateWithoutARestartAndARememberedTokenGoesWithItsKey) {
  const std::string old_keys = make_keys("old");
  const std::string new_keys = make_keys("new");
  const std::string file = scratch_.write("keys", read_file(old_keys));
  const Proxy proxy(yaml("scheme: uri_signing, parameter: t, keys: " + file), {"--threads", "1"});
  const std::string old_url = "/films/1.ts?t=" + sign(old_keys, "oldes", {kFilms}).at(0);
  const std::string new_url = "/films/1.ts?t=" + sign(new_keys, "newhs", {kFilms}).at(0);
  EXPECT_EQ(proxy.get(new_url).status, 403);
  scratch_.write("keys", R"({"a": )" + read_file(old_keys) + R"(, "b": )" + read_file(new_keys) + "}");
  EXPECT_TRUE(eventually([&] { return proxy.get(new_url).status == 200; }));
  EXPECT_EQ(proxy.get(old_url).status, 200);
  scratch_.write("keys", read_file(new_keys));
  EXPECT_TRUE(eventually([&] { return proxy.get(old_url).status == 403; }));
}

TEST_F(SignedUrls, AnHmacTokenCoversAPrefixUntilItExpiresAndStaysOutOfLogs) {
  const std::string keys =
      scratch_.write("keys", "\xEF\xBB\xBF# two\r\nthe first long secret\r\n\r\nthe second long secret\r\n");
  const std::string token = hmac_token("the second long secret", "4000000000", "/films/a/");
  {
    Proxy proxy(
        one_site(origin_, "hosts: video.test, paths: /films/, signing: {scheme: hmac, keys: " + keys + "}"),
        {"--access-log", scratch_ / "log", "--log-level", "debug", "--threads", "1"});
    EXPECT_TRUE(delivers(proxy.get("/films;token=" + token + "/a/1.ts"), 200, "/films/a/1.ts"));
    EXPECT_TRUE(proxy.get("/films/a/1.ts?token=" + token + "&CMCD=nor%3D%222.ts%3Ftoken%3D" + token + "%22")
                    .is_hit());
    EXPECT_TRUE(eventually([&] { return origin_.count() == 2; }));
    EXPECT_EQ(origin_.requests().back().target, "/films/a/2.ts");
    EXPECT_EQ(proxy.get("/films/b/1.ts?token=" + token).status, 403);
    EXPECT_EQ(proxy.get("/nowhere?token=" + token).status, 421);
    EXPECT_THAT(proxy.get("/films/a/1.ts?token=" + hmac_token("the first long secret", "1000", "/")).body,
                HasSubstr("expired"));
    EXPECT_EQ(proxy.get("/films/a/1.ts?token=" + hmac_token("a third long secret", "4000000000", "/")).status,
              403);
    EXPECT_EQ(proxy.command({"purge", "http://video.test/films;token=" + token + "/a/1.ts"}).output,
              "{\"purged\":1}\n");
    EXPECT_THAT(proxy.process().output(), Not(HasSubstr(token)));
  }
  EXPECT_EQ(std::ranges::count(read_file(scratch_ / "log"), '\n'), 6);
  EXPECT_THAT(read_file(scratch_ / "log"), Not(HasSubstr("token=")));
  EXPECT_THAT(read_file(scratch_ / "log"), Not(HasSubstr(token)));

  const Proxy passing(yaml("scheme: hmac, to_origin: true, keys: " + keys));
  EXPECT_EQ(passing.get("/films/a/1.ts?token=" + token).body, "/films/a/1.ts?token=" + token);
}

}  // namespace
