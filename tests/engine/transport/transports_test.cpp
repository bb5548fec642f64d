#include <future>

#include "engine/transport/in_process.hpp"
#include "tests/engine/transport/exchanges.hpp"
#include "tests/support/catch.hpp"
#include "tests/support/paths.hpp"
#include "tests/support/process.hpp"

namespace quern::tests {
namespace {

/// What the ranks printed.
std::string over_mpi(const std::string& exchange, int ranks, const std::string& wire = "vader",
                     bool recovery = false) {
  const TempFolder folder;
  return run_process(under_mpirun(ranks, {helper_program("mpi_exchange"), exchange}),
                     {.environment = {"OMPI_MCA_pml=ob1", "OMPI_MCA_btl=self," + wire,
                                      "OMPI_MCA_btl_tcp_if_include=lo",
                                      "OMPI_MCA_btl_vader_single_copy_mechanism=none",
                                      "OMPI_MCA_btl_vader_backing_directory=" + folder.path(),
                                      "OMPI_MCA_orte_enable_recovery=" + std::to_string(recovery)}})
      .out;
}

TEST_CASE("the in-process transport carries every exchange") {
  const int ranks = GENERATE(1, 3);
  for (const auto& [name, exchange] : exchanges()) {
    INFO(name);
    const auto transports = detail::in_process_transports(ranks);
    std::vector<std::future<void>> results;
    results.reserve(transports.size());
    for (const auto& transport : transports) {
      results.push_back(std::async(std::launch::async, exchange, std::ref(*transport)));
    }
    for (auto& result : results) CHECK_NOTHROW(result.get());
  }
}

TEST_CASE("the MPI transport carries every exchange", "[slow]") {
  const std::string wire = GENERATE("vader", "tcp");
  for (const auto& exchange : exchanges()) {
    INFO(exchange.first << " over " << wire);
    CHECK(over_mpi(exchange.first, 3, wire) == "ok\nok\nok\n");
  }
}

TEST_CASE("MPI ranks go on talking while messages pile up for a dead one", "[slow]") {
  const std::string wire = GENERATE("vader", "tcp");
  INFO(wire);
  CHECK(over_mpi("survivors_carry_on", 3, wire, true) == "ok\nok\n");
}

TEST_CASE("a message above 2 GiB arrives over MPI", "[slow]") {
  CHECK(over_mpi("above_two_gibibytes", 2) == "ok\nok\n");
}

TEST_CASE("an idle MPI rank seldom polls", "[slow]") {
  CHECK(over_mpi("idle_rank_rests", 2) == "ok\nok\n");
}

}  // namespace
}  // namespace quern::tests
