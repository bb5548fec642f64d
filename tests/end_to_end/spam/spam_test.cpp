#include <algorithm>
#include <filesystem>
#include <string>

#include "tests/support/catch.hpp"
#include "tests/support/files.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"

namespace quern::tests {
namespace {

namespace fs = std::filesystem;

TEST_CASE("spam trains on MPI ranks, and checks a message on standard input") {
  const TempFolder folder;
  const std::string mail = source_path("datasets/mail/");
  output_of({quern_binary(), "spam", "train", "--spam", mail + "junk.mbox", "--ham",
             mail + "inbox.mbox", "-o", folder / "model", "--np", "2"});
  const ProcessResult run = run_quern({"spam", "check", folder / "model"},
                                      {.input = "From: prizes@lucky-draw.example\n\nHello\n"});
  CHECK(run.out == "-\tspam\tsender prizes@lucky-draw.example (2 spams)\t1.000000\n");
}

// Of each label's paths in sorted order, three in five go to `train` and the others to `test`.
void divide(const TempFolder& folder, const std::string& label) {
  std::vector<fs::path> paths;
  for (const auto& entry : fs::recursive_directory_iterator(folder / "all")) {
    if (entry.path().parent_path().filename() == label) paths.push_back(entry.path());
  }
  std::ranges::sort(paths);
  for (const char* part : {"train/", "test/"}) fs::create_directories(folder / (part + label));
  for (std::size_t i = 0; i < paths.size(); ++i) {
    fs::rename(paths[i],
               folder / ((i % 5 < 3 ? "train/" : "test/") + label + "/" + std::to_string(i)));
  }
}

// The shares of spam caught and of ham flagged.
std::pair<double, double> rates_after(const TempFolder& folder, Arguments training) {
  const ProcessOptions there{.folder = folder.path()};
  training.insert(training.begin(),
                  {quern_binary(), "spam", "train", "-o", "model", "--overwrite"});
  output_of(training, there);
  const std::string sweep = output_of(
      {quern_binary(), "spam", "eval", "model", "--spam", "test/spam", "--ham", "test/ham"}, there);
  for (const std::string& row : split(sweep)) {
    const Arguments cells = split(row, '\t');
    if (cells[1] == "true") return {std::stod(cells[6]), std::stod(cells[7])};
  }
  return {0, 1};
}

TEST_CASE("both methods reach their rates on Enron-Spam", "[slow]") {
  TEST_DATA_OR_SKIP(mail, "mail");
  const TempFolder folder;
  fs::create_directory(folder / "all");
  for (int part = 1; part <= 6; ++part) {
    output_of(
        {"tar", "-xf", mail + "/enron" + std::to_string(part) + ".tar.xz", "-C", folder / "all"});
  }
  divide(folder, "spam");
  divide(folder, "ham");

  const auto resemblance = rates_after(folder, {"--method", "resemblance", "--spam", "train/spam"});
  CHECK(resemblance.first >= 0.73);
  CHECK(resemblance.second <= 0.022);
  const auto combined = rates_after(folder, {"--spam", "train/spam", "--ham", "train/ham"});
  CHECK(combined.first >= 0.95);
  CHECK(combined.second <= 0.01);
}

}  // namespace
}  // namespace quern::tests
