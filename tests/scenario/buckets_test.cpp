// Private buckets as origins. Signatures are compared with those of the npm package aws4.
#include "scenario/harness/proxy.h"
#include "scenario/harness/tools.h"

namespace {

class Buckets : public testing::Test {
 protected:
  Buckets() {
    bucket_.on("*", [](Visit& visit) {
      visit.request["Authorization"].starts_with("AWS4") ? visit.serve({.size = 3'000'000})
                                                         : visit.reply(403, {}, "");
    });
  }
  [[nodiscard]] std::string yaml(const std::string& more = "") const {
    return "sites: [{origins: '" + bucket_.url() + "/films', read_ahead: false, " + more +
           "bucket: {region: eu-west-1, credentials: " + file_ + "}}]";
  }

  Origin bucket_;
  const Scratch scratch_;
  const std::string file_ =
      scratch_.write("key", "[default]\naws_access_key_id = ID\naws_secret_access_key = s/e+c\n");
};

TEST_F(Buckets, SignaturesAgreeWithAws4) {
  const Words targets{
      "/a.ts",        "/my%20film/a+b%2Bc.ts", "/caf%C3%A9/%e6%97%a5.ts",
      "/caf\xC3\xA9", "/a(1)*'!,=@:$~//b%2Fc", "/q.ts?z=1&a=b%20c+d&flag&%C3%A9=%2F/&a=2&A=="};
  for (const std::string session : {"", "Fw/o+x=="}) {
    scratch_.write("key", "AWS_ACCESS_KEY_ID=ID\nAWS_SECRET_ACCESS_KEY=s/e+c\nAWS_SESSION_TOKEN=" + session);
    const Proxy proxy(yaml());
    Words command{"node",      kNodeFolder + "aws_sign.mjs", "ID", "s/e+c", session,
                  "eu-west-1", bucket_.url().substr(7)};
    std::string sent;
    for (const std::string& target : targets) {
      const Headers headers{{"Range", "bytes=2097152-2097160"}, {"X-Amz-Date", "20000101T000000Z"}};
      ASSERT_TRUE(delivers(proxy.get(target, headers), 206, content(1, 2'097'152, 2'097'161))) << target;
      const Message request = bucket_.requests().back();
      EXPECT_TRUE(request.has("Range"));
      EXPECT_EQ(request["X-Amz-Security-Token"], session);
      // Both what the viewer asked for and what the bucket got must have this signature.
      for (const std::string& signed_target : {"/films" + target, request.target}) {
        command.insert(command.end(),
                       {request.method, signed_target, request["X-Amz-Date"], request["Range"]});
        sent += request["Authorization"] + "\n";
      }
    }
    EXPECT_EQ(run(command).output, sent);
  }
}

TEST_F(Buckets, OnlyAPlainReadOfAnObjectGetsTheCachesRights) {
  Origin elsewhere;
  elsewhere.put("/moved.ts", {.size = 10});
  bucket_.on("/films/moved.ts",
             [&](Visit& visit) { visit.reply(302, {{"Location", elsewhere.url() + "/moved.ts"}}, ""); });
  const Proxy proxy(yaml("follow_redirects: 127.0.0.1, "));
  for (const std::string target : {"/", "/?list-type=2", "/a/%2F", "/a.ts?acl", "/a.ts?part%4Eumber=1",
                                   "/a.ts?response-content-type=text/html", "/a/../a.ts"})
    EXPECT_EQ(proxy.get(target).status, 403) << target;
  EXPECT_EQ(proxy.raw("DELETE /a.ts HTTP/1.1\r\nHost: a\r\n\r\n").status, 403);
  EXPECT_EQ(proxy.get("/a.ts", {{"Authorization", "Basic eA=="}}).status, 200);
  EXPECT_THAT(bucket_.requests().back()["Authorization"], Not(HasSubstr("Basic")));
  EXPECT_EQ(proxy.get("/moved.ts").status, 200);
  EXPECT_FALSE(elsewhere.requests().at(0).has("Authorization"));
}

TEST_F(Buckets, AKeyIsReplacedWithoutARestartAndABadFileChangesNothing) {
  Proxy proxy(yaml());
  int number = 0;
  const auto signer = [&] {
    EXPECT_EQ(proxy.get_range("/" + std::to_string(++number), "0-1").status, 206);
    return bucket_.requests().back()["Authorization"];
  };
  scratch_.write("key", "aws_access_key_id = ONLY");
  proxy.process().await_line("needs both aws_access_key_id");
  EXPECT_THAT(signer(), HasSubstr("Credential=ID/"));
  scratch_.write("key",
                 "\xEF\xBB\xBF"
                 "Access key ID,Secret access key\r\nNEW,secret\r\n");
  EXPECT_TRUE(eventually([&] { return signer().find("Credential=NEW/") != std::string::npos; }));
}

}  // namespace
