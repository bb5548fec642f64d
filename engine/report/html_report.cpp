#include <fmt/core.h>

#include "engine/report/quantities.hpp"
#include "engine/report/run_report.hpp"

namespace quern::detail {
namespace {

constexpr std::string_view page_head = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
:root { color-scheme: light dark; font: 16px/1.5 system-ui, sans-serif; }
body { max-width: 60rem; margin: 2rem auto; padding: 0 1rem; }
p { white-space: pre-wrap; overflow-wrap: anywhere; }
div { overflow-x: auto; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .6rem; border-bottom: 1px solid #8885; text-align: right; white-space: nowrap; }
tr > :first-child { text-align: left; white-space: normal; min-width: 12rem; padding-left: 0; }
</style>
)";

std::string escape_html(std::string_view text) {
  std::string escaped;
  for (const char byte : text) {
    if (byte == '&' || byte == '<' || byte == '>' || byte == '"' || byte == '\'') {
      escaped += fmt::format("&#{};", static_cast<int>(byte));
    } else {
      escaped += byte;
    }
  }
  return escaped;
}

using Row = std::vector<std::string>;

std::string html_table(std::string_view title, const Row& header, const std::vector<Row>& rows) {
  if (rows.empty()) return {};
  std::string html = fmt::format("<h2>{}</h2>\n<div><table>\n", title);
  const auto add_row = [&](const Row& row, std::string_view tag) {
    html += "<tr>";
    for (const std::string& cell : row)
      html += fmt::format("<{0}>{1}</{0}>", tag, escape_html(cell));
    html += "</tr>\n";
  };
  add_row(header, "th");
  for (const Row& row : rows) add_row(row, "td");
  return html + "</table></div>\n";
}

}  // namespace

std::string to_html(const RunReport& report) {
  std::vector<Row> stages;
  stages.reserve(report.stages.size());
  for (const StageReport& stage : report.stages) {
    stages.push_back({stage.name, stage.kind, with_commas(stage.tasks), with_commas(stage.records),
                      in_bytes(stage.bytes), in_bytes(stage.bytes_spilled),
                      in_seconds(stage.ended - stage.started)});
  }
  std::vector<Row> counters;
  counters.reserve(report.counters.size());
  for (const auto& [name, value] : report.counters) {
    counters.push_back({name, value < 0 ? std::to_string(value) : with_commas(value)});
  }
  std::vector<Row> events;
  events.reserve(report.events.size());
  for (const std::string& event : report.events) events.push_back({event});

  return fmt::format(
      "{0}<title>Quern: {1}</title>\n<h1>{1}</h1>\n<p>{2}</p>\n{3}{4}{5}</html>\n", page_head,
      escape_html(report.job),
      escape_html(report.status == 0 ? to_summary(report) : "Failed: " + report.error),
      html_table("Stages", {"Stage", "Ends in", "Tasks", "Records", "Bytes", "Spilled", "Time"},
                 stages),
      html_table("Counters", {"Counter", "Value"}, counters),
      html_table("Events", {"What happened"}, events));
}

}  // namespace quern::detail
