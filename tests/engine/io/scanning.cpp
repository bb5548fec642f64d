#include "tests/engine/io/scanning.hpp"

#include "engine/io/listing.hpp"

namespace quern::tests {

Seen copy_of(const InputRecord& record) {
  return {std::string(record.text), std::string(record.bytes),
          Row(record.fields.begin(), record.fields.end()), record.line(), record.place};
}

Scan::Scan(const std::string& path, const ScanSetup& setup) : how_(setup.how) {
  std::vector<InputFile> files;
  std::vector<detail::FileSource> sources;
  for (const detail::ListedFile& listed : detail::list_input(path)) {
    files.push_back(listed.file);
    detail::FileSource& source = sources.emplace_back();
    source.written = listed.written;
    source.splittable =
        detail::is_splittable(detail::open_file(listed.file, source), setup.options);
  }
  catalog_ = std::make_shared<detail::Catalog>(files, sources, setup.options, setup.split_size);

  starts_.resize(catalog_->splits().size());
  if (how_.unit == Unit::rows || how_.line_numbers) {
    std::vector<detail::SplitSurvey> surveys;
    for (const std::size_t split : detail::splits_to_survey(*catalog_)) {
      surveys.push_back(detail::survey_split(*catalog_, how_, split));
    }
    starts_ = detail::chain_surveys(*catalog_, surveys);
  }
  for (std::size_t split = 0; split < starts_.size(); ++split) {
    const auto scanner = open(split);
    while (const InputRecord* record = scanner->next()) records_.push_back(copy_of(*record));
  }
}

std::unique_ptr<detail::SplitScanner> Scan::open(std::size_t split) {
  return std::make_unique<detail::SplitScanner>(
      catalog_, how_, split, starts_[split], [this, split](detail::ReadTally tally) {
        tally_ = detail::InputTally::merge(tally_, {split, std::move(tally)});
      });
}

std::vector<std::string> Scan::texts() const {
  std::vector<std::string> texts;
  texts.reserve(records_.size());
  for (const Seen& record : records_) texts.push_back(record.text);
  return texts;
}

Rows Scan::rows() const {
  Rows rows;
  rows.reserve(records_.size());
  for (const Seen& record : records_) rows.push_back(record.fields);
  return rows;
}

std::string Scan::summary() const {
  std::string text;
  const detail::InputTally total = detail::InputTally::merge(tally_, {});
  for (const std::string& line : detail::summarize_input(*catalog_, total.sum()))
    text += line + '\n';
  return text;
}

}  // namespace quern::tests
