#include "jobs/spam/model/classifier.hpp"

#include <linear.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <mutex>
#include <unordered_map>

namespace quern::spam {
namespace {

struct WordUse {
  std::uint32_t messages = 0;
  int feature = 0;  // LIBLINEAR numbers them from 1
};

using Vocabulary = std::unordered_map<std::uint32_t, WordUse>;

// Numbers the words too.
std::vector<Classifier::Term> weigh_words(const Examples& examples, Vocabulary& vocabulary) {
  for (const std::uint32_t word : examples.words.values) ++vocabulary[word].messages;
  std::vector<Classifier::Term> terms;
  for (const auto& [word, use] : vocabulary) {
    const double odds = static_cast<double>(examples.size() + 1) / (use.messages + 1);
    terms.push_back({.word = word, .rarity = static_cast<float>(1 + std::log(odds))});
  }
  std::ranges::sort(terms, {}, &Classifier::Term::word);
  for (int feature = 1; const auto& term : terms) vocabulary[term.word].feature = feature++;
  return terms;
}

// The rows of LIBLINEAR's problem, each followed by the bias feature and an end mark.
stored::Lists<feature_node> feature_rows(const Examples& examples, const Vocabulary& vocabulary,
                                         const std::vector<Classifier::Term>& terms) {
  stored::Lists<feature_node> rows;
  rows.values.reserve(examples.words.values.size() + 2 * examples.size());
  std::vector<feature_node> row;
  for (std::size_t i = 0; i < examples.size(); ++i) {
    row.clear();
    double squares = 0;
    for (const std::uint32_t word : examples.words[i]) {
      const int feature = vocabulary.at(word).feature;
      const double rarity = terms[feature - 1].rarity;
      row.push_back({feature, rarity});
      squares += rarity * rarity;
    }
    for (feature_node& node : row) node.value /= std::sqrt(squares);
    row.push_back({static_cast<int>(terms.size() + 1), 1});
    row.push_back({-1, 0});
    rows.push_back(row);
  }
  return rows;
}

}  // namespace

std::optional<double> Classifier::margin(const HashSet& words) const {
  double sum = 0;
  double squares = 0;
  for (const std::uint32_t word : words) {
    const auto term = std::ranges::lower_bound(terms, word, {}, &Term::word);
    if (term == terms.end() || term->word != word) continue;
    sum += double{term->rarity} * term->weight;
    squares += double{term->rarity} * term->rarity;
  }
  if (squares == 0) return std::nullopt;
  return sum / std::sqrt(squares) + bias;
}

bool can_train_classifier(std::size_t spam, std::size_t ham) {
  const auto [fewer, more] = std::minmax(spam, ham);
  return fewer >= 100 || (fewer > 0 && 10 * fewer >= more);
}

Classifier train_classifier(const Examples& examples) {
  Vocabulary vocabulary;
  Classifier classifier{weigh_words(examples, vocabulary)};
  stored::Lists<feature_node> rows = feature_rows(examples, vocabulary, classifier.terms);
  std::vector<feature_node*> row_starts;
  std::vector<double> sides;
  for (std::size_t i = 0; i < rows.size(); ++i) {
    row_starts.push_back(&rows.values[rows.ends[i] - rows[i].size()]);
    sides.push_back(examples.labels[i] == Label::spam ? 1 : -1);
  }
  const problem task{.l = static_cast<int>(rows.size()),
                     .n = static_cast<int>(classifier.terms.size() + 1),
                     .y = sides.data(),
                     .x = row_starts.data(),
                     .bias = 1};

  // Each class weighs the same in all, however many examples it has.
  const double half = static_cast<double>(examples.size()) / 2;
  std::array<int, 2> classes = {1, -1};
  std::array<double, 2> class_weights = {half / static_cast<double>(examples.count(Label::spam)),
                                         half / static_cast<double>(examples.count(Label::ham))};
  parameter settings{};
  settings.solver_type =
      L2R_L2LOSS_SVC;  // The dual solvers draw on rand(), which all threads share.
  settings.eps = 0.01;
  settings.C = 1;
  settings.nr_weight = classes.size();
  settings.weight_label = classes.data();
  settings.weight = class_weights.data();

  static std::once_flag silenced;
  std::call_once(silenced, set_print_string_function, +[](const char* /*progress*/) {});
  model* machine = train(&task, &settings);
  const int spam_class = machine->label[0] == 1 ? 0 : 1;
  for (int feature = 1; auto& term : classifier.terms) {
    term.weight = static_cast<float>(get_decfun_coef(machine, feature++, spam_class));
  }
  classifier.bias = get_decfun_bias(machine, spam_class);
  free_and_destroy_model(&machine);
  return classifier;
}

}  // namespace quern::spam
