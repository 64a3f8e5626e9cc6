// A plan in the words and tables that the terminal and the page share. Nothing here is escaped.
#pragma once

#include "core/base/display.h"
#include "core/plan/plan.h"

namespace ringcast::plan {

std::string percent(double share);
std::string size_text(std::uint64_t bytes);
std::string rate_text(double bits_per_second);
std::string hops_text(double hops);

struct Table {
  std::vector<Cells> rows;  // The first is the header.
  std::size_t text_columns = 1;
};

// What was asked, and how sure the answer is: a name and a sentence on each row, and no header.
std::vector<Cells> assumptions(const Plan& plan);
std::string verdict(const Plan& plan);
// How `lsca` does against the baselines.
std::string comparison(const Plan& plan);

// Largest cache first, and most loaded link first. The tables are in these orders.
std::vector<std::uint32_t> sites_in_order(const Plan& plan);
std::vector<std::uint32_t> links_in_order(const Plan& plan);

Table methods_table(const Plan& plan);
Table sites_table(const Plan& plan);
Table links_table(const Plan& plan);

}  // namespace ringcast::plan
