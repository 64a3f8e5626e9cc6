#include "core/sim/trace_reader.h"

#include <gtest/gtest.h>

#include <cmath>

namespace ringcast::sim {
namespace {

using Lines = std::vector<std::string>;

const std::string kHeader = "time,client,url,offset,length,size\n";

// The problems, then "MILLISECONDS CLIENT URL OFFSET+LENGTH/SIZE" for each row. A session's client has an s.
Lines read(const Lines& files, const LogFormat* format = nullptr) {
  Lines out;
  TraceBuilder builder;
  for (const std::string& file : files) {
    TraceReader reader(
        builder, [&](const InputProblem& problem) { out.push_back(problem.text("f")); }, format);
    reader.feed(file);
    reader.finish();
    if (reader.ignored() > 0) out.push_back(concat("ignored ", reader.ignored()));
  }
  const Trace trace = std::move(builder).finish();
  for (const Row& row : trace.rows) {
    out.push_back(concat(std::llround(row.time * 1000), trace.is_session[row.client] ? " s" : " ", row.client,
                         " ", trace.urls[row.url], " ", row.offset, "+", row.length, "/", row.size));
  }
  return out;
}

std::string nginx(std::string_view time, std::string_view request, std::string_view answer,
                  std::string_view agent = "tv") {
  return concat("10.0.0.1 - - [10/Oct/2026:", time, "] \"", request, " HTTP/1.1\" ", answer, R"( "-" ")",
                agent, "\"\n");
}

TEST(TraceReader, FilesAreMergedInOrderOfTime) {
  EXPECT_EQ(read({kHeader + "12.5,7,/b,10,5,20\n10,10.0.0.1,HTTP://CDN.test:80/a?x=1&CMCD=bs,0,9,9\n", "",
                  "Size;Length;Offset;URL;Client;Time\n20;10;0;/b;7;11,250\n"}),
            (Lines{"0 0 cdn.test/a?x=1 0+9/9", "1250 s1 /b 0+10/20", "2500 s1 /b 10+5/20"}));
}

TEST(TraceReader, ValuesThatCannotBeRightAreBadRows) {
  EXPECT_EQ(
      read({kHeader + "nan,c,/a,0,1,1\n0,c,/a,0,0,1\n0,c,/a,5,6,10\n0,c,/a,0,1,99999999999999999999999\n" +
            "17900000000,c,/a,0,1,1\n"}),
      (Lines{"f:2: time: 'nan' is not a number", "f:3: length: is 0",
             "f:4: offset 5 and length 6 go past size 10", "f:5: the object is larger than 1TiB",
             "f:6: time: is too large to be in seconds"}));
  EXPECT_THROW(read({"hello\n"}), BadFile);
}

TEST(TraceReader, ATablesTimesMayBeDatesOrFinerThanSeconds) {
  EXPECT_EQ(read({kHeader + "1791637200,c,/a,0,1,1\n1791637200250,c,/a,0,1,1\n1791637200500000,c,/a,0,1,1\n" +
                  "2026-10-10 "
                  "15:00:01.5+02:00,c,/a,0,1,1\n2026-10-10T13:00:02Z,c,/a,0,1,1\n2026-02-30T13:00:02Z,c,/"
                  "a,0,1,1\n"}),
            (Lines{"f:7: time: '2026-02-30T13:00:02Z' is not a number", "0 s0 /a 0+1/1", "250 s0 /a 0+1/1",
                   "500 s0 /a 0+1/1", "1500 s0 /a 0+1/1", "2000 s0 /a 0+1/1"}));
  EXPECT_EQ(read({kHeader + "1.79164E+12,c,/a,0,1,1\n"}).front().find("f:2: time:"), 0);
}

TEST(TraceReader, TheClientHostAndRangeAreFoundAroundACombinedLog) {
  const auto two_lines = [](const std::string& before, const std::string& between, const std::string& after) {
    std::string text;
    for (const char* client : {"192.0.2.1", "2001:db8::2"})
      append(text, before, client, between,
             R"( [2026-10-10T13:00:00+00:00] "GET /a HTTP/1.1" 206 5 "-" "tv")", after, "\n");
    return read({text});
  };
  for (const std::string before :
       {"", "Oct 10 13:00:00 10.1.1.1 nginx[7]: ", "2026-10-10T13:00:00.1Z stdout F ", "edge_1  | "})
    EXPECT_EQ(two_lines(before, " - -", R"( "-" 0.002)"), (Lines{"0 0 /a 0+5/5", "0 1 /a 0+5/5"})) << before;
  const Lines with_host{"0 0 v.test/a 0+5/5", "0 1 v.test/a 0+5/5"};
  EXPECT_EQ(two_lines("v.test:80 ", " - ann.lee", ""), with_host);
  EXPECT_EQ(two_lines("Oct 10 13:00:00 edge1.isp.test nginx: v.test ", ", 10.0.0.9 - -", ""), with_host);
  EXPECT_EQ(two_lines("", " - -", R"( rt=0.1 host="v.test")"), with_host);
  EXPECT_EQ(two_lines("[films] ", " / - - -", R"( "MISS" "v.test" "bytes=70-74")"),
            (Lines{"0 0 v.test/a 70+5/75", "0 1 v.test/a 70+5/75"}));
}

TEST(TraceReader, SquidsAndCloudFrontsLogsAreKnown) {
  EXPECT_EQ(read({"1791637200.250     12 192.0.2.1 TCP_MISS/200 900 GET http://v.test/a - "
                  "HIER_DIRECT/198.51.100.1 video/mp2t\n"
                  "1791637201.250     12 192.0.2.1 TCP_TUNNEL/200 900 CONNECT v.test:443 - "
                  "HIER_DIRECT/198.51.100.1 -\n"}),
            (Lines{"ignored 1", "0 0 v.test/a 0+900/900"}));
  EXPECT_EQ(read({"#Version: 1.0\n#Fields: date time sc-bytes c-ip cs-method cs(Host) cs-uri-stem sc-status "
                  "cs-uri-query "
                  "x-host-header sc-content-len sc-range-start sc-range-end\n"
                  "2026-10-10\t13:00:00\t1350\t192.0.2.1\tGET\td1.cdn.test\t/a\t200\tq=1\tv.test\t900\t-\t-\n"
                  "2026-10-10\t13:00:01\t460\t192.0.2.1\tGET\td1.cdn.test\t/a\t206\tq=1\tv.test\t10\t20\t29\n"
                  "2026-10-10\t13:00:01\t460\n"}),
            (Lines{"f:5: c-ip: is missing", "0 0 v.test/a?q=1 0+900/900", "1000 0 v.test/a?q=1 20+10/900"}));
}

TEST(TraceReader, ALogFormatReadsWhatNginxWroteWithIt) {
  const LogFormat directive(
      R"(log_format cdn '$msec $upstream_addr $remote_addr $time_local $request_method $host$uri$is_args$args '
                                              '$status $body_bytes_sent "$sent_http_content_range" $request_time';)");
  EXPECT_EQ(
      read(
          {R"(1791637203.0 10.0.0.1:80, 10.0.0.2:80 192.0.2.1 10/Oct/2026:13:00:03 +0000 GET v.test/a?q=1 206 5 "bytes 7-11/90" 2.5)"
           "\n"
           R"(1791637201.0 - 192.0.2.1 10/Oct/2026:13:00:01 +0000 GET v.test/b 200 9 "-" 0)"
           "\nsomething else\n"},
          &directive),
      (Lines{"f:3: has no ' ' after $upstream_addr, as --log-format does", "0 0 v.test/a?q=1 7+5/90",
             "500 0 v.test/b 0+9/9"}));
  const LogFormat json(
      R"({"t":"$time_iso8601","ua":"$http_user_agent","ip":"$remote_addr","r":"$request","s":$status,"b":${bytes_sent}})");
  EXPECT_EQ(
      read(
          {R"({"t":"2026-10-10T13:00:00+00:00","ua":"a \",\"ip\":\"","ip":"192.0.2.1","r":"GET /a HTTP/2.0","s":200,"b":9})"
           "\n"},
          &json),
      (Lines{"0 0 /a 0+9/9"}));
  for (const char* bad : {"", "$remote_addr [$time_local] $request $status",
                          "$msec $remote_addr $request $status$bytes_sent", "'$msec", "$ "})
    EXPECT_THROW(LogFormat{bad}, std::invalid_argument) << bad;
}

TEST(TraceReader, TheAccessLogGivesRangesAndSessions) {
  const std::string start =
      R"({"v":1,"client":"10.0.0.1","method":"GET","host":"cdn.test:8080","target":"/a",)";
  EXPECT_EQ(
      read({concat("the end of a line\"}\n", start, R"("time":5,"status":206,"bytes":4,"offset":2,"size":9})",
                   "\n", start, R"("time":6,"status":200,"bytes":7,"sid":"x"})", "\n", start,
                   R"("time":7,"status":304,"bytes":0})", "\n", start, R"("time":8,"status":200,"bytes":-1})",
                   "\n", start)}),
      (Lines{"f:1: is not a line of the log that follows", "f:5: bytes: is not a whole number",
             "f:6: is not a line of JSON: incomplete JSON", "ignored 1", "0 0 cdn.test/a 2+4/9",
             "1000 s1 cdn.test/a 0+7/9"}));
}

TEST(TraceReader, NginxClientsAreSessionsOrAddressesWithAgents) {
  EXPECT_EQ(read({nginx("12:00:00 +0200", "GET /a?CMCD=br%3D1%2Csid%3D%22x%22&k=1", "200 5") +
                  nginx("10:00:01 +0000", "GET /a?k=1", "200 5") +
                  nginx("06:30:02 -0330", "GET /a?k=1", "200 3", "phone") +
                  nginx("10:00:03 +0000", "HEAD /a", "200 0") + nginx("10:00:04 +0000", "GET /b", "404 153") +
                  nginx("25:00:00 +0000", "GET /a", "200 5")}),
            (Lines{std::string(
                       "f:6: time: '10/Oct/2026:25:00:00 +0000' is not like 10/Oct/2026:13:55:36 +0200 or ") +
                       "2026-10-10T13:55:36Z",
                   "ignored 2", "0 s0 /a?k=1 0+5/5", "1000 1 /a?k=1 0+5/5", "2000 2 /a?k=1 0+3/5"}));
}

TEST(TraceReader, NginxRangesFollowEachOther) {
  EXPECT_EQ(read({nginx("10:00:00 +0000", "GET /a", "206 10") + nginx("10:00:01 +0000", "GET /a", "206 20") +
                  nginx("10:00:02 +0000", "GET /a", "206 10", "phone") +
                  nginx("12:00:00 +0000", "GET /a", "206 10")}),
            (Lines{"0 0 /a 0+10/30", "1000 0 /a 10+20/30", "2000 1 /a 0+10/30", "7200000 0 /a 0+10/30"}));
  EXPECT_EQ(read({nginx("10:00:00 +0000", "GET /a", "206 10") + nginx("10:00:01 +0000", "GET /a", "206 10") +
                  nginx("10:00:02 +0000", "GET /a", "200 15")}),
            (Lines{"0 0 /a 0+10/15", "1000 0 /a 0+10/15", "2000 0 /a 0+15/15"}));
}

}  // namespace
}  // namespace ringcast::sim
