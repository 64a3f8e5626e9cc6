#include "core/plan/demand.h"

#include <array>
#include <numeric>

#include "core/plan/input_text.h"
#include "core/plan/node_names.h"
#include "core/plan/quantity_table.h"

namespace ringcast::plan {
namespace {

enum DemandColumn : std::uint8_t { kNode, kDemand };
enum class Measure : std::uint8_t { plain, percent, rate };

std::pair<double, Measure> demand_in_row(const QuantityTable& table, const QuantityTable::Row& row) {
  const auto [number, unit, is_from_header] = table.quantity(row, kDemand);
  if (number > kMaxDemand) table.refuse(row, kDemand, "is above 1e24");
  if (unit.empty()) return {number, Measure::plain};
  if (unit == "%") return {number, Measure::percent};
  // "12k" and "1.5M" may be subscribers.
  const auto factor = unit.size() > 1 ? rate_unit(unit) : std::nullopt;
  if (!factor && is_from_header) return {number, Measure::plain};
  if (!factor) table.refuse(row, kDemand, "is not a number, a percentage or a rate such as 40Gbit/s");
  return {number * *factor, Measure::rate};
}

std::uint32_t node_in_row(const NodeNames& names, const QuantityTable::Row& row) {
  try {
    return names.find(row.fields[kNode]);
  } catch (const BadRow& error) {
    throw BadFile(concat("node: ", error.what()), row.line);
  }
}

}  // namespace

Demand equal_demand(const Network& network) {
  return {std::vector(network.nodes.size(), 1 / static_cast<double>(network.nodes.size())), std::nullopt};
}

Demand read_demand(std::string_view bytes, const Network& network, Warnings& warnings) {
  constexpr std::array kTotals = {"total", "total:", "sum", "grand total"};
  const QuantityTable table(assume_encoding(unpack_text(bytes), warnings), {"node", "demand"}, 0,
                            kMaxNodes + 1);
  const NodeNames names(network);
  Demand demand{std::vector<double>(network.nodes.size()), std::nullopt};
  std::vector<std::uint64_t> lines(network.nodes.size());
  std::optional<Measure> common;
  for (const QuantityTable::Row& row : table.rows()) {
    const std::string& name = row.fields[kNode];
    if (&row == &table.rows().back() && is_one_of(name, kTotals) && !names.knows(name)) break;
    const std::uint32_t node = node_in_row(names, row);
    if (lines[node] != 0) table.refuse(row, kNode, concat("already has a demand, on line ", lines[node]));
    lines[node] = row.line;
    const auto [amount, measure] = demand_in_row(table, row);
    if (amount == 0) continue;
    if (common.value_or(measure) != measure)
      table.refuse(row, kDemand, "is not in the same kind of unit as the rows above");
    common = measure;
    demand.shares[node] = amount;
  }
  const double total = std::accumulate(demand.shares.begin(), demand.shares.end(), 0.0);
  if (total == 0) throw BadFile("no node has any demand");
  for (double& share : demand.shares) share /= total;
  if (common == Measure::rate) demand.bits_per_second = total;
  return demand;
}

}  // namespace ringcast::plan
