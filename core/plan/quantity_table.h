// A small table that is read whole, so that a column's numbers can settle which mark is the decimal one.
#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "core/plan/network.h"

namespace ringcast::plan {

struct Quantity {
  double number = 0;
  std::string_view unit;  // Whatever follows the number, or else what the header has in brackets.
  bool is_unit_from_header = false;
};

// Every call throws BadFile, with the line.
class QuantityTable {
 public:
  struct Row {
    std::uint64_t line = 0;
    std::vector<std::string> fields;  // By column. Only optional ones may be empty.
  };

  // `text` is UTF-8. `columns` and `optional` are as for TableReader.
  QuantityTable(std::string_view text, const std::vector<std::string_view>& columns, std::size_t optional,
                std::size_t max_rows);

  [[nodiscard]] const std::vector<Row>& rows() const { return rows_; }
  // It is never negative.
  [[nodiscard]] Quantity quantity(const Row& row, std::size_t column) const;
  [[noreturn]] void refuse(const Row& row, std::size_t column, std::string_view why) const;

 private:
  struct Column {
    std::string_view names;
    std::string unit;
    bool has_points = false;  // Some number in it can only be read with a decimal point.
    bool has_commas = false;
  };

  // Takes "(Gbit/s)" from "Demand (Gbit/s)", in a line that may be the header.
  std::string take_units(std::string_view line);
  void add(Row row);
  [[nodiscard]] double number_in(const Row& row, std::size_t column) const;

  std::vector<Column> columns_;
  std::vector<Row> rows_;
  char delimiter_ = ',';
};

// "2,5 Gbps" is "2,5" and "Gbps".
std::pair<std::string_view, std::string_view> split_unit(std::string_view text);
// The bits a second in "Gbit/s", "Gbps", "Gb/s", "G", "GE" and their like.
std::optional<double> rate_unit(std::string_view unit);

}  // namespace ringcast::plan
