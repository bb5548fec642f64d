// The parts of the report's page. Drawings are SVG with positions in per cent, so that they fill
// any width while their lettering keeps its size. The page has no script.
#pragma once

#include <string_view>

#include "engine/report/page/html.hpp"
#include "engine/report/run_report.hpp"

namespace quern::detail {

extern const std::string_view style_sheet;

/// The style sheet has the classes c0 to c7.
constexpr StageId stage_colour(StageId stage) { return stage % 8; }

enum class CardWidth : std::uint8_t { half, full };

Html card(std::string_view title, std::string_view caption, const Html& content, CardWidth width);
/// A cell that can show its column's name, for screens too narrow for a row of headings.
Html labelled_cell(std::string_view column, std::string_view text, bool is_number = true);
Html headline_tile(const report::Headline& headline);
Html table_card(const report::Table& table);
Html chart_card(const report::Chart& chart);
Html comparison_card(const ComparedTexts& texts);

// Each is empty if it has nothing to show.
Html stages_card(const RunReport& report);
Html timeline_card(const RunReport& report);
Html skew_card(const RunReport& report);

}  // namespace quern::detail
