#include "tests/end_to_end/cluster/trial.hpp"

#include <algorithm>
#include <csignal>
#include <fstream>
#include <map>
#include <random>
#include <thread>

#include "tests/support/paths.hpp"

namespace quern::tests {
namespace {

struct Corpus {
  std::string text;
  std::string counts;
};

const Corpus& corpus() {
  static const Corpus made = [] {
    Corpus result;
    std::map<std::string, int> counts;
    std::mt19937 random(7);
    for (int i = 1; i <= 10 * Trial::lines; ++i) {
      const std::string word = "word" + std::to_string(random() % 40'000);
      ++counts[word];
      result.text += word + (i % 10 == 0 ? "\n" : " ");
    }
    for (const auto& [word, count] : counts) {
      result.counts += word + "\t" + std::to_string(count) + "\n";
    }
    return result;
  }();
  return made;
}

const std::string& undisturbed_parts() {
  static const std::string parts = [] {
    const Trial trial;
    output_of(trial.command({trial.input(), "-o", trial.output()}));
    return read_parts(trial.output());
  }();
  return parts;
}

}  // namespace

Trial::Trial() {
  write_file(input(), corpus().text);
  output_of({"mkdir", folder_ / "marks", folder_ / "tmp"});
}

Trial::~Trial() {
  for (const pid_t process : processes()) ::kill(process, SIGKILL);
}

const std::string& Trial::answer() { return corpus().counts; }

Arguments Trial::command(const Arguments& more) const {
  Arguments words = {helper_program("gated_count"), "--marks", folder_ / "marks", "--report",
                     folder_ / "report.json"};
  for (const char* word : {"-j", "1", "--split-size", "20K", "--partitions", "12", "-q"}) {
    words.emplace_back(word);
  }
  words.insert(words.end(), more.begin(), more.end());
  return words;
}

ProcessOptions Trial::options(const std::string& wire) const {
  return {.environment = {"TMPDIR=" + folder_ / "tmp", "OMPI_MCA_btl=self," + wire,
                          "OMPI_MCA_pml=ob1"}};
}

void Trial::await_gate(Process& job, int ranks) const {
  for (int rank = 0; rank < ranks; ++rank) {
    const std::string mark = folder_ / "marks/" + std::to_string(rank);
    wait_until([&] { return exists(mark) || !job.running(); });
    INFO("rank " << rank << " should reach the gate; the job said: " << job.err());
    REQUIRE(exists(mark));
  }
}

pid_t Trial::pid_of(int rank) const {
  return std::stoi(read_file(folder_ / "marks/" + std::to_string(rank)));
}

void Trial::open_gate() const { write_file(folder_ / "marks/open", ""); }

long Trial::reported(const std::string& name) const {
  const std::string report = read_file(folder_ / "report.json");
  const std::size_t key = report.find('"' + name + "\":");
  INFO(name << " should be in " << report.substr(0, 2000));
  REQUIRE(key != std::string::npos);
  return std::stol(report.substr(key + name.size() + 3));
}

void Trial::check_output() const {
  REQUIRE(exists(output() + "/_SUCCESS"));
  const std::string parts = read_parts(output());
  auto rows = split(parts);
  std::ranges::sort(rows);
  CHECK((rows == split(answer())));
  CHECK((parts == undisturbed_parts()));
  CHECK(reported("lines") == lines);
}

void Trial::check_nothing_left() const {
  CHECK(processes().empty());
  const auto litter = list_folder(folder_ / "tmp");
  CAPTURE(litter);
  CHECK(litter.empty());
  for (const std::string& name : list_folder(folder_.path())) CHECK(name.front() != '.');
}

std::vector<pid_t> Trial::processes() const {
  std::vector<pid_t> found;
  for (const std::string& name : list_folder("/proc")) {
    if (name.find_first_not_of("0123456789") != std::string::npos) continue;
    std::string command_line;
    std::getline(std::ifstream("/proc/" + name + "/cmdline"), command_line);
    if (command_line.find(folder_ / "marks") != std::string::npos) found.push_back(std::stoi(name));
  }
  return found;
}

Arguments in_shell(const std::string& script, const Arguments& command) {
  Arguments words = {"bash", "-c", script, "bash"};
  words.insert(words.end(), command.begin(), command.end());
  return words;
}

void check_failure(const ProcessResult& result, int status, const std::string& part) {
  INFO(result.err);
  CHECK(result.status == status);
  CHECK_THAT(result.err, contains(part));
  CHECK(split(result.err).size() == 1);
}

void let_journal_catch_up() { std::this_thread::sleep_for(std::chrono::milliseconds(1600)); }

}  // namespace quern::tests
