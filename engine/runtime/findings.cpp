#include <quern/report.hpp>

#include "engine/runtime/session.hpp"

namespace quern {
namespace {

template <class Finding>
void add_to_report(detail::Session& session, Finding finding) {
  session.amend_report(
      [&](detail::RunReport& report) { detail::add_finding(report.findings, std::move(finding)); });
}

}  // namespace

bool Findings::wanted() const { return session_->constants().reported; }

void Findings::add(report::Headline headline) const {
  add_to_report(*session_, std::move(headline));
}

void Findings::add(report::Table table) const { add_to_report(*session_, std::move(table)); }

void Findings::add(report::Chart chart) const { add_to_report(*session_, std::move(chart)); }

void Findings::add(report::Comparison comparison) const {
  add_to_report(*session_, std::move(comparison));
}

}  // namespace quern
