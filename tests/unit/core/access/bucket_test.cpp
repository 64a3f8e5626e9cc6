#include "core/access/bucket.h"

#include <gmock/gmock.h>

namespace ringcast::access {
namespace {

TEST(BucketKeys, AreReadAsAwsAndPeopleWriteThem) {
  for (const char* file :
       {"[other]\naws_access_key_id=X\naws_secret_access_key=Y\n[default]\naws_access_key_id = ID\n"
        "aws_secret_access_key = a/b+c=\n",
        "# ours\r\n[cache]\r\nregion=x\r\naws_access_key_id=ID\r\n\r\naws_secret_access_key=a/b+c=",
        "export AWS_ACCESS_KEY_ID=\"ID\"\nexport AWS_SECRET_ACCESS_KEY='a/b+c='\n",
        "\xEF\xBB\xBFUser name;Access key ID;Secret access key\r\n;;\r\ncache;\"ID\";a/b+c=\r\n"}) {
    const BucketKey key = parse_bucket_key(file);
    EXPECT_EQ(key.id + " " + key.secret + " " + key.session_token, "ID a/b+c= ") << file;
  }
}

TEST(BucketKeys, ABadFileIsRefusedWithItsCauseAndWithoutItsSecret) {
  for (const auto& [file, cause] : std::vector<std::pair<std::string, std::string>>{
           {"aws_secret_access_key=hush", "needs both"},
           {"[a]\naws_secret_access_key=hush\n[b]\naws_access_key_id=B", "several profiles"},
           {"aws_access_key_id=A\naws_secret_access_key=hush hush", "one word"}}) {
    EXPECT_THAT([&file = file] { parse_bucket_key(file); },
                testing::ThrowsMessage<std::invalid_argument>(
                    testing::AllOf(testing::HasSubstr(cause), testing::Not(testing::HasSubstr("hush")))));
  }
}

}  // namespace
}  // namespace ringcast::access
