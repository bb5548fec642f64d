// Joins orders with their customers, a type of our own, and adds up the sales in each country.

#include <charconv>

#include <quern/quern.hpp>

namespace {

struct Customer {
  std::string country;
  bool exempt_from_tax = false;

  template <class Archive>
  void serialize(Archive& archive, unsigned /*version*/) {
    archive & country & exempt_from_tax;
  }
};

using Cents = std::int64_t;
using CustomerRow = std::pair<std::string, Customer>;
using OrderRow = std::pair<std::string, Cents>;

constexpr quern::Reading table{.unit = quern::Unit::rows, .header = quern::Header::present};

void parse_customer(const quern::InputRecord& row, quern::Emitter<CustomerRow>& emit) {
  if (row.fields.size() != 3 || (row.fields[2] != "yes" && row.fields[2] != "no")) {
    return row.reject("expected a customer, a country, and yes or no");
  }
  emit(row.fields[0], Customer{std::string(row.fields[1]), row.fields[2] == "yes"});
}

void parse_order(const quern::InputRecord& row, quern::Emitter<OrderRow>& emit) {
  if (row.fields.size() != 2) return row.reject("expected a customer and a price");
  const std::string_view price = row.fields[1];
  Cents cents = 0;
  const auto [end, error] = std::from_chars(price.begin(), price.end(), cents);
  if (error != std::errc{} || end != price.end()) return row.reject("the price is not in cents");
  emit(row.fields[0], cents);
}

quern::Driver prepare(quern::Options& options) {
  const auto customers_path = options.argument("CUSTOMERS", "A table of customer, country, exempt");
  return [=](quern::Context& job) {
    const auto customers = job.input({*customers_path}).read<CustomerRow>(table, parse_customer);
    const auto orders = job.input().read<OrderRow>(table, parse_order);

    using Sales = std::pair<Cents, Cents>;  // all, taxable
    orders.join(customers)
        .map_pairs<std::string, Sales>([](std::string_view, const auto& joined, auto& emit) {
          const auto& [cents, customer] = joined;
          emit(customer.country, Sales(cents, customer.exempt_from_tax ? 0 : cents));
        })
        .reduce_by_key(
            [](Sales a, Sales b) { return Sales(a.first + b.first, a.second + b.second); })
        .write({.columns = {"country", "cents", "taxable_cents"}});
  };
}

}  // namespace

int main(int argc, char** argv) {
  return quern::run(argc, argv,
                    quern::Command{.name = "orders",
                                   .summary = "Add up orders by their customer's country",
                                   .example = "orders customers.csv orders.csv",
                                   .prepare = prepare});
}
