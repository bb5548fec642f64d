#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace quern {

class Context;
using Driver = std::function<void(Context&)>;

namespace detail {
class OptionParser;
}

/// The value of an option, which is there to read once the driver runs. Capture it by value.
template <class T>
using Option = std::shared_ptr<const T>;

/// How an option appears in `--help`. `names` is like "--top" or "-k,--rank".
struct OptionHelp {
  std::string names;
  std::string value_name;
  std::string description;
};

/// The values that a number may take, both ends included.
template <class T>
struct Range {
  T least;
  T most;
};

/// Declares a job's own options, beside those that every job has. A value that does not fit ends
/// the run with exit status 2 before any rank starts. Without a `fallback` the value is optional.
class Options {
 public:
  explicit Options(detail::OptionParser& parser) : parser_(parser) {}

  Option<bool> flag(const std::string& names, const std::string& description);

  Option<std::int64_t> integer(const OptionHelp& help, Range<std::int64_t> range,
                               std::int64_t fallback);
  Option<std::optional<std::int64_t>> integer(const OptionHelp& help, Range<std::int64_t> range);

  Option<double> real(const OptionHelp& help, Range<double> range, double fallback);
  Option<std::optional<double>> real(const OptionHelp& help, Range<double> range);

  Option<std::string> text(const OptionHelp& help, const std::string& fallback);
  Option<std::optional<std::string>> text(const OptionHelp& help);

  /// One of `choices`; the first if the option is not given.
  Option<std::string> choice(const OptionHelp& help, const std::vector<std::string>& choices);

  /// An option that may be repeated, with one value each time.
  Option<std::vector<std::string>> texts(const OptionHelp& help);

  /// A required argument that comes before the inputs.
  Option<std::string> argument(const std::string& name, const std::string& description);

 private:
  detail::OptionParser& parser_;
};

/// A job as the command line knows it.
struct Command {
  enum class Output : std::uint8_t { folder, file };

  /// One word or several, such as "index build".
  std::string name = {};
  std::string summary = {};
  /// The heading under which `--help` lists it.
  std::string group = {};
  /// A whole command line, for `--help`.
  std::string example = {};
  /// What `-o` names.
  Output output = Output::folder;
  /// If not, its options name all its files, and a further argument is an error.
  bool takes_inputs = true;
  /// Declares the job's options, and returns the driver that uses them.
  std::function<Driver(Options&)> prepare = nullptr;
  /// Turns the arguments after the job's name into ones that Quern can parse, for a job that
  /// stands in for another tool. It may throw InputError.
  std::function<std::vector<std::string>(std::vector<std::string>)> translate = nullptr;
};

/// The whole of a job's main(): parses the command line, runs the driver on threads or MPI ranks,
/// prints the summary or the error, and returns the exit status.
int run(int argc, char** argv, const Driver& driver);
int run(int argc, char** argv, const Command& command);
/// The first arguments choose the command.
int run(int argc, char** argv, const std::vector<Command>& commands);

}  // namespace quern
