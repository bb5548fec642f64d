#include <linear.h>

#include <algorithm>
#include <array>
#include <memory>
#include <mutex>

#include "jobs/filters/learning/real_network.hpp"

namespace quern::filters {
namespace {

// The examples in LIBLINEAR's form: indices from 1 and rising, a constant for the bias, an end
// mark.
class SvmProblem {
 public:
  explicit SvmProblem(const TrainingSet& set) : inputs_(static_cast<int>(set.inputs)) {
    append(set.keys, 1);
    append(set.non_keys, -1);
    for (const std::size_t start : starts_) rows_.push_back(&nodes_[start]);
  }

  problem view() {
    return {.l = static_cast<int>(rows_.size()),
            .n = inputs_ + 1,
            .y = labels_.data(),
            .x = rows_.data(),
            .bias = 1};
  }

 private:
  void append(const FeatureRows& examples, double label) {
    std::vector<Feature> sorted;
    for (std::size_t row = 0; row < examples.size(); ++row) {
      labels_.push_back(label);
      starts_.push_back(nodes_.size());
      sorted.assign(examples[row].begin(), examples[row].end());
      std::ranges::sort(sorted, {}, &Feature::index);
      for (std::size_t i = 0; i < sorted.size(); ++i) {
        if (i == 0 || sorted[i].index != sorted[i - 1].index) {
          nodes_.push_back({static_cast<int>(sorted[i].index) + 1, 0});
        }
        nodes_.back().value += static_cast<double>(sorted[i].value) / feature_unit;
      }
      nodes_.push_back({inputs_ + 1, 1});
      nodes_.push_back({-1, 0});
    }
  }

  int inputs_;
  std::vector<feature_node> nodes_;
  std::vector<std::size_t> starts_;
  std::vector<feature_node*> rows_;
  std::vector<double> labels_;
};

}  // namespace

RealNetwork train_svm(const TrainingSet& set, double cost, double key_weight) {
  static std::once_flag silenced;
  std::call_once(silenced, [] { set_print_string_function([](const char* /*progress*/) {}); });

  int key_label = 1;
  key_weight *= static_cast<double>(set.non_keys.size()) / static_cast<double>(set.keys.size());
  parameter settings{};
  // The primal solver. The dual ones call rand(), so their result would depend on other threads.
  settings.solver_type = L2R_L2LOSS_SVC;
  settings.eps = 0.01;
  settings.C = cost;
  settings.nr_weight = 1;
  settings.weight_label = &key_label;
  settings.weight = &key_weight;

  SvmProblem examples(set);
  const problem view = examples.view();
  const auto destroy = [](model* trained) { free_and_destroy_model(&trained); };
  const std::unique_ptr<model, decltype(destroy)> trained(train(&view, &settings));

  std::array<int, 2> labels{};
  get_labels(trained.get(), labels.data());
  RealLayer layer;
  for (int input = 1; input < view.n; ++input) {
    layer.weights.push_back(
        static_cast<float>(get_decfun_coef(trained.get(), input, labels[0] == key_label ? 0 : 1)));
  }
  return {layer};
}

}  // namespace quern::filters
