#include <nlohmann/json.hpp>

#include "engine/report/run_report.hpp"

namespace quern::detail {
namespace {

const char* status_name(int status) {
  if (status == 0) return "succeeded";
  return status > 128 ? "interrupted" : "failed";
}

}  // namespace

std::string to_json(const RunReport& report) {
  using Json = nlohmann::ordered_json;
  Json json = {{"job", report.job},
               {"status", status_name(report.status)},
               {"exit_status", report.status},
               {"error", report.error.empty() ? Json() : Json(report.error)},
               {"seconds", report.seconds},
               {"launches", report.launches},
               {"ranks", report.ranks},
               {"hosts", report.hosts},
               {"threads", report.threads},
               {"workers_lost", report.incidents.workers_lost},
               {"tasks_retried", report.incidents.tasks_retried},
               {"tasks_speculated", report.incidents.tasks_speculated},
               {"tasks_reused", report.tasks_reused()},
               {"bytes_shuffled", report.bytes_shuffled()},
               {"bytes_spilled", report.bytes_spilled()},
               {"summary", report.findings},
               {"events", report.events},
               {"counters", report.counters},
               {"outputs", Json::array()},
               {"stages", Json::array()}};
  for (const OutputReport& output : report.outputs) {
    json["outputs"].push_back({{"folder", output.folder},
                               {"format", output.format},
                               {"columns", output.columns},
                               {"records", output.records},
                               {"bytes", output.bytes}});
  }
  for (const StageReport& stage : report.stages) {
    json["stages"].push_back({{"name", stage.name},
                              {"kind", stage.kind},
                              {"tasks", stage.tasks},
                              {"tasks_reused", stage.tasks_reused},
                              {"bytes_read", stage.bytes_read},
                              {"records", stage.records},
                              {"bytes", stage.bytes},
                              {"bytes_spilled", stage.bytes_spilled},
                              {"seconds", stage.ended - stage.started}});
  }
  // Paths and messages are not always valid UTF-8.
  return json.dump(2, ' ', false, Json::error_handler_t::replace) + "\n";
}

}  // namespace quern::detail
