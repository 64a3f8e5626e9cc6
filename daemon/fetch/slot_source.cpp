#include "daemon/fetch/slot_source.h"

#include "daemon/fetch/context.h"

namespace ringcast {
namespace {

net::Task<> run_fill(FetchContext& context, FillWriter fill, OriginRequest request) {
  context.counters.fills_begun.add();
  const FillEnd end = co_await ask_sources(context, fill, request);
  context.counters.fills[end.kind].add();
  fill.close(end);
}

}  // namespace

net::Task<FillEnd> ask_sources(FetchContext& context, FillWriter& fill, const OriginRequest& request) {
  FillEnd end;
  for (const auto& source : context.sources) {
    end = co_await source->supply(fill, request);
    using enum FillEnd::Kind;
    if (end.kind == done || end.kind == changed || end.kind == lost) break;
  }
  co_return end;
}

void start_fill(FetchContext& context, FillWriter fill, OriginRequest request) {
  net::spawn(run_fill(context, std::move(fill), std::move(request)));
}

}  // namespace ringcast
