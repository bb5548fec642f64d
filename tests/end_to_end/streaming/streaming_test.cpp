#include <algorithm>
#include <csignal>
#include <fstream>

#include "tests/support/catch.hpp"
#include "tests/support/files.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"

namespace quern::tests {
namespace {

/// A zombie counts as ended: in a container nothing may be there to collect it.
bool is_running(const std::string& pid) {
  std::string status;
  std::getline(std::ifstream("/proc/" + pid + "/stat"), status);
  return !status.empty() && status.find(") Z ") == std::string::npos;
}

TEST_CASE("Python scripts on three ranks give what a pipeline through sort gives") {
  const TempFolder folder;
  folder.write("map.py",
               "#!/usr/bin/env python3\nimport sys\nfor line in sys.stdin.buffer:\n"
               "    sys.stdout.buffer.writelines(w + b'\\t1\\n' for w in line.split())\n");
  folder.write(
      "reduce.py",
      "#!/usr/bin/env python3\nimport itertools, sys\n"
      "for k, g in itertools.groupby(sys.stdin.buffer, lambda l: l.split(b'\\t')[0]):\n"
      "    sys.stdout.buffer.write(b'%s\\t%d\\n' % (k, sum(int(l.split()[1]) for l in g)))\n");
  folder.write("text", read_file(source_path("datasets/articles.jsonl")));
  const ProcessOptions here{.environment = {"LC_ALL=C"}, .folder = folder.path()};

  const ProcessResult result =
      run_quern({"streaming", "-files", "map.py,reduce.py", "-input", "text", "-output", "out",
                 "-mapper", "map.py", "-combiner", "python3 reduce.py", "-reducer", "reduce.py",
                 "--np", "3", "--split-size", "8K"},
                here);
  INFO(result.err);
  REQUIRE(result.status == 0);
  CHECK(read_file(folder / "out/part-00000") ==
        output_of({"sh", "-c", "python3 map.py <text | sort | python3 reduce.py"}, here));
}

TEST_CASE("a script's processes end with the job, however that ends") {
  const TempFolder folder;
  const int signal = GENERATE(SIGTERM, SIGKILL);
  Process job({quern_binary(), "streaming", "-input", folder.write("in", "x\n"), "-cmdenv",
               "note=" + folder / "pid", "--scratch", folder.path(), "-mapper",
               R"(sh -c 'sleep 1000 & echo $! >"$note.new"; mv "$note.new" "$note"; wait')"});
  REQUIRE(wait_until([&] { return exists(folder / "pid"); }));
  const std::string pid = split(read_file(folder / "pid")).at(0);
  REQUIRE(is_running(pid));
  job.send_signal(signal);
  CHECK(job.wait().status == 128 + signal);
  CHECK(wait_until([&] { return !is_running(pid); }));
}

}  // namespace
}  // namespace quern::tests
