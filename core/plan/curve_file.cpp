#include "core/plan/curve_file.h"

#include <boost/json/serialize.hpp>
#include <boost/json/stream_parser.hpp>
#include <cmath>
#include <map>
#include <set>

#include "core/plan/input_text.h"
#include "core/plan/quantity_table.h"

namespace ringcast::plan {
namespace {

constexpr double kMaxCurveBytes = 1e18;

enum CurveColumn : std::uint8_t { kRam, kRatio, kFlash, kPolicy };

struct Sample {
  std::string policy;
  double bytes = 0;
  double ratio = 0;
  std::uint64_t line = 0;  // In a table.
  std::size_t number = 0;  // In JSON, from 1.

  [[noreturn]] void refuse(std::string_view cause) const {
    throw BadFile(concat(number == 0 ? "" : concat("result ", number, ": "), cause), line);
  }
};

double size_in_row(const QuantityTable& table, const QuantityTable::Row& row, CurveColumn column) {
  if (row.fields[column].empty()) return 0;
  const auto [number, unit, is_from_header] = table.quantity(row, column);
  const auto factor = parse_size(concat("1", iequals(unit, "bytes") ? "" : unit));
  if (!factor) table.refuse(row, column, "is not a size such as 512GB");
  return number * static_cast<double>(*factor);
}

std::vector<Sample> table_samples(std::string_view text) {
  const QuantityTable table(
      text,
      {"ram_bytes|ram bytes|size", "byte_hit_ratio|byte hit ratio", "flash_bytes|flash bytes", "policy"}, 2,
      kMaxCurvePoints);
  std::vector<Sample> samples;
  for (const QuantityTable::Row& row : table.rows()) {
    const auto [ratio, unit, is_from_header] = table.quantity(row, kRatio);
    if (!unit.empty() && unit != "%") table.refuse(row, kRatio, "is not a ratio such as 0.6 or 60%");
    samples.push_back({row.fields[kPolicy], size_in_row(table, row, kRam) + size_in_row(table, row, kFlash),
                       unit.empty() ? ratio : ratio / 100, row.line});
  }
  return samples;
}

Sample json_sample(const boost::json::value& result, std::size_t number) {
  Sample sample;
  sample.number = number;
  if (!result.is_object()) sample.refuse("is not an object");
  const auto member = [&](std::string_view name, bool is_required) {
    const boost::json::value* value = result.get_object().if_contains(name);
    if (value == nullptr && is_required) sample.refuse(concat("lacks ", name));
    if (value == nullptr) return 0.0;
    if (!value->is_number() || value->to_number<double>() < 0)
      sample.refuse(concat(name, ": ", quote(boost::json::serialize(*value)), " is not a number from 0 up"));
    return value->to_number<double>();
  };
  sample.bytes = member("ram_bytes", /*is_required=*/true) + member("flash_bytes", /*is_required=*/false);
  sample.ratio = member("byte_hit_ratio", /*is_required=*/true);
  const boost::json::value* policy = result.get_object().if_contains("policy");
  if (policy != nullptr && policy->is_string()) sample.policy = trim(policy->get_string());
  return sample;
}

// The output of several runs may follow one another.
std::vector<Sample> json_samples(std::string_view text) {
  std::vector<Sample> samples;
  const auto add = [&samples](const boost::json::value& result) {
    if (samples.size() == kMaxCurvePoints)
      throw BadFile(concat("there are more than ", kMaxCurvePoints, " results"));
    samples.push_back(json_sample(result, samples.size() + 1));
  };
  boost::json::parse_options options;
  options.allow_comments = options.allow_trailing_commas = true;
  boost::json::stream_parser parser({}, options);
  for (std::size_t at = 0; at < text.size(); parser.reset()) {
    boost::json::error_code error;
    at += parser.write_some(text.substr(at), error);
    if (!error && !parser.done()) parser.finish(error);
    if (error)
      throw BadFile("the JSON is malformed: " + error.message(),
                    LineCounter(text).line_at(std::min(at, text.size() - 1)));
    const boost::json::value value = parser.release();
    if (value.is_array()) {
      std::ranges::for_each(value.get_array(), add);
    } else {
      add(value);
    }
  }
  return samples;
}

std::string chosen_policy(const std::vector<Sample>& samples, std::string_view wanted) {
  std::set<std::string> policies;
  for (const Sample& sample : samples) policies.insert(lowered(sample.policy));
  if (wanted.empty() && policies.size() == 1) return *policies.begin();
  if (!wanted.empty() && policies.contains(lowered(wanted))) return lowered(wanted);
  const std::string known = quote(join(policies, ", "));
  throw BadFile(wanted.empty() ? concat("has several policies, ", known, "; choose one with --policy")
                               : concat("has no policy ", quote(wanted), ", only ", known));
}

}  // namespace

MeasuredCurve read_curve(std::string_view bytes, std::string_view policy, Warnings& warnings) {
  const std::string text = assume_encoding(unpack_text(bytes), warnings);
  const bool is_json = trim(text).find_first_of("[{/") == 0;
  const std::vector<Sample> samples = is_json ? json_samples(text) : table_samples(text);
  if (samples.empty()) throw BadFile("there are no results");
  MeasuredCurve curve{chosen_policy(samples, policy), {}};
  std::map<std::uint64_t, double> ratios;
  for (const Sample& sample : samples) {
    if (!iequals(sample.policy, curve.policy)) continue;
    if (sample.ratio > 1) sample.refuse("byte_hit_ratio is above 1; write a ratio such as 0.6");
    if (sample.bytes > kMaxCurveBytes) sample.refuse("the size is above 1000PB");
    const std::uint64_t size = std::llround(sample.bytes);
    if (size == 0 && sample.ratio > 0) sample.refuse("a cache of no size can have no hits");
    if (size > 0 && ratios.try_emplace(size, sample.ratio).first->second != sample.ratio)
      sample.refuse(concat("the size ", format_size(size), " already has another ratio"));
  }
  for (const auto& [size, ratio] : ratios) curve.points.push_back({size, ratio});
  if (std::ranges::none_of(curve.points, [](const CurvePoint& point) { return point.ratio > 0; }))
    throw BadFile("no size has any hits");
  if (curve.points.size() == 1)
    warnings.push_back({0, "has one size only, so the curve is a straight line up to it"});
  return curve;
}

}  // namespace ringcast::plan
