// A table with a row for each link.
#include <array>
#include <set>

#include "core/plan/formats.h"
#include "core/plan/input_text.h"
#include "core/plan/name_key.h"
#include "core/plan/quantity_table.h"

namespace ringcast::plan {
namespace {

enum LinkColumn : std::uint8_t { kSource, kTarget, kSpeed };

QuantityTable link_table(std::string_view text) {
  try {
    return {text,
            {"source|from|src|node1", "target|to|dst|destination|node2", "speed|bandwidth|capacity"},
            1,
            kMaxLinks};
  } catch (const BadFile& error) {
    if (error.line != 0) throw;
    throw BadFile(concat("is not GraphML or GML, and as a table of links ", error.what()));
  }
}

double speed_in_row(const QuantityTable& table, const QuantityTable::Row& row) {
  constexpr std::array kUnknown = {"", "-", "?", "n/a", "unknown"};
  if (is_one_of(row.fields[kSpeed], kUnknown)) return 0;
  const auto [number, unit, is_from_header] = table.quantity(row, kSpeed);
  const auto speed = speed_of(number, unit);
  if (!speed) table.refuse(row, kSpeed, kNotASpeed);
  return *speed;
}

// As a dump of every router's neighbours does.
bool lists_both_directions(const QuantityTable& table) {
  std::set<std::pair<std::string, std::string>> pairs;
  for (const QuantityTable::Row& row : table.rows())
    pairs.emplace(name_key(row.fields[kSource]), name_key(row.fields[kTarget]));
  return std::ranges::all_of(pairs,
                             [&](const auto& pair) { return pairs.contains({pair.second, pair.first}); });
}

}  // namespace

void read_link_list(std::string text, NetworkBuilder& builder, Warnings& warnings) {
  const QuantityTable table = link_table(assume_encoding(std::move(text), warnings));
  const bool is_directed = lists_both_directions(table);
  // Names are typed again on each row, so "Lyon" and "LYON" are one node, spelt as it first was.
  std::map<std::string, std::string> spellings;
  const auto id_of = [&](const QuantityTable::Row& row, LinkColumn column) {
    const auto [found, is_new] = spellings.try_emplace(name_key(row.fields[column]), row.fields[column]);
    if (is_new) builder.add_node(found->second, {}, row.line);
    return found->second;
  };
  for (const QuantityTable::Row& row : table.rows())
    builder.add_edge(
        {id_of(row, kSource), id_of(row, kTarget), row.line, is_directed, speed_in_row(table, row)});
}

}  // namespace ringcast::plan
