#include "core/plan/quantity_table.h"

#include <array>

#include "core/base/line_reader.h"
#include "core/base/table_reader.h"

namespace ringcast::plan {

std::pair<std::string_view, std::string_view> split_unit(std::string_view text) {
  std::size_t end = 0;
  for (; end < text.size() && text[end] != '%'; ++end) {
    const bool is_exponent = to_lower(text[end]) == 'e' && text.find_first_of("+-0123456789", end) == end + 1;
    if (is_letter(text[end]) && !is_exponent) break;
  }
  std::string_view number = trim(text.substr(0, end));
  for (const std::string_view space : {"\u00A0", "\u202F"}) {
    if (number.ends_with(space)) number.remove_suffix(space.size());
  }
  return {number, text.substr(end)};
}

std::optional<double> rate_unit(std::string_view unit) {
  // A capital B means bytes.
  constexpr auto kAfterPrefix = std::to_array<std::string_view>({"", "b", "b/s", "E", "bE", "igE"});
  const bool is_short = !unit.empty() && std::ranges::count(kAfterPrefix, unit.substr(1)) > 0;
  return parse_bit_rate(is_short ? concat("1", unit.substr(0, 1), "bit") : concat("1", unit));
}

QuantityTable::QuantityTable(std::string_view text, const std::vector<std::string_view>& columns,
                             std::size_t optional, std::size_t max_rows) {
  for (const std::string_view names : columns) columns_.push_back({names, ""});
  TableReader table(columns, optional);
  std::uint64_t header_line = 0;
  const auto on_line = [&](std::string_view line_text, std::uint64_t line) {
    if (!table.has_header()) {
      table.read(take_units(line_text), header_line = line);
      return;
    }
    if (!table.read(line_text, line)) return;
    if (rows_.size() == max_rows) throw BadRow(concat("there are more than ", max_rows, " rows"));
    Row row{line, {}};
    for (std::size_t column = 0; column < columns.size(); ++column)
      row.fields.emplace_back(column + optional < columns.size() ? table.text(column) : table.field(column));
    add(std::move(row));
  };
  LineReader lines(on_line, [](const InputProblem& problem) { throw BadFile(problem.cause, problem.line); });
  lines.feed(text);
  lines.finish();
  table.finish();
  delimiter_ = table.delimiter();
  if (rows_.empty()) throw BadFile("there are no rows below the header", header_line);
}

std::string QuantityTable::take_units(std::string_view line) {
  std::string header = lowered(line);
  std::string original(line);
  for (Column& column : columns_) {
    column.unit.clear();
    for (std::string_view names = column.names; !names.empty() && column.unit.empty();) {
      const std::string_view name = take_until(names, '|');
      for (const std::string_view bracket : {" (", "(", " [", "["}) {
        const std::size_t at = header.find(concat(name, bracket));
        const std::size_t close = header.find_first_of(")]", at);
        if (close == std::string::npos || (at > 0 && is_letter(header[at - 1]))) continue;
        const std::size_t end = at + name.size();
        column.unit =
            trim(std::string_view(original).substr(end + bracket.size(), close - end - bracket.size()));
        header.erase(end, close + 1 - end);
        original.erase(end, close + 1 - end);
      }
    }
  }
  return original;
}

void QuantityTable::add(Row row) {
  for (std::size_t column = 0; column < columns_.size(); ++column) {
    const std::string_view number = split_unit(row.fields[column]).first;
    const bool by_point = parse_written(number, '.').has_value();
    const bool by_comma = parse_written(number, ',').has_value();
    columns_[column].has_points |= by_point && !by_comma;
    columns_[column].has_commas |= by_comma && !by_point;
  }
  rows_.push_back(std::move(row));
}

Quantity QuantityTable::quantity(const Row& row, std::size_t column) const {
  const std::string_view unit = split_unit(row.fields[column]).second;
  return {number_in(row, column), unit.empty() ? columns_[column].unit : unit, unit.empty()};
}

double QuantityTable::number_in(const Row& row, std::size_t column) const {
  const std::string_view number = split_unit(row.fields[column]).first;
  const auto by_point = parse_written(number, '.');
  const auto by_comma = parse_written(number, ',');
  const bool has_minus = number.starts_with('-') || number.starts_with("\u2212") || number.starts_with('(');
  const double either = by_point.value_or(by_comma.value_or(-1));
  if (either < 0) refuse(row, column, has_minus && number.size() > 1 ? "is negative" : "is not a number");
  if (!by_point || !by_comma || *by_point == *by_comma) return std::abs(either);

  // It is like "1.234" or "1,234". The column's other numbers decide, or else the habit of its delimiter.
  const Column& marks = columns_[column];
  if (marks.has_points != marks.has_commas) return marks.has_points ? *by_point : *by_comma;
  const bool has_comma = number.find(',') != std::string_view::npos;
  if (has_comma != (delimiter_ == ';'))
    refuse(row, column, "is ambiguous; write it without a thousands mark, or with one more decimal");
  return has_comma ? *by_comma : *by_point;
}

void QuantityTable::refuse(const Row& row, std::size_t column, std::string_view why) const {
  std::string_view names = columns_[column].names;
  throw BadFile(concat(take_until(names, '|'), ": ", quote(row.fields[column]), " ", why), row.line);
}

}  // namespace ringcast::plan
