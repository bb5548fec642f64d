#include <quern/report.hpp>

#include "engine/runtime/session.hpp"

namespace quern {

bool Findings::wanted() const {
  return session_->has_output_folder() || !session_->settings().report_file.empty();
}

void Findings::add(report::Headline) const {}
void Findings::add(report::Table) const {}
void Findings::add(report::Chart) const {}
void Findings::add(report::Comparison) const {}

}  // namespace quern
