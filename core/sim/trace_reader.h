// Reads one file of requests: a CSV trace or a log, whichever it is.
#pragma once

#include "core/base/line_reader.h"
#include "core/base/table_reader.h"
#include "core/sim/log_time.h"
#include "core/sim/logs.h"
#include "core/sim/trace_builder.h"

namespace ringcast::sim {

class TraceReader {
 public:
  // Reading goes on after a bad row unless `on_bad_row` throws. With no `format`, it is detected.
  TraceReader(TraceBuilder& builder, LineReader::OnBadRow on_bad_row, const LogFormat* format = nullptr);

  // Pieces may be cut anywhere. Both calls throw BadFile.
  void feed(std::string_view piece) { lines_.feed(piece); }
  void finish();

  // The lines of a log that are not a successful GET with bytes.
  [[nodiscard]] std::uint64_t ignored() const { return ignored_; }
  // What was guessed of the log's layout, for the operator to check. Empty if nothing was.
  [[nodiscard]] const std::string& guesses() const { return guesses_; }

 private:
  void read(std::string_view text, std::uint64_t line);
  void detect(std::string_view text, std::uint64_t line);
  void add_row();
  [[nodiscard]] LogTime time_of_row() const;

  TraceBuilder& builder_;
  LineReader::OnBadRow on_bad_row_;
  LineReader lines_;
  TableReader table_;
  std::function<bool(std::string_view, TraceBuilder&)> read_log_line_;
  std::string guesses_;
  std::vector<std::uint64_t> unknown_lines_;  // A table's title, but a log's bad rows.
  std::uint64_t ignored_ = 0;
};

}  // namespace ringcast::sim
