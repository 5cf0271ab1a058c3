#include "clustering/kmeans.h"

#include <algorithm>
#include <cmath>

#include "base/logs.h"
#include "base/parallel.h"
#include "base/stopwatch.h"
#include "base/vector_ops.h"
#include "clustering/first_labels.h"

namespace wbary {
namespace {

class Lloyd {
 public:
  Lloyd(Centres& centres, std::size_t count, Clustering start)
      : centres_(centres),
        layout_(centres.rank_layout()),
        count_(count),
        now_(std::move(start)),
        earlier_seconds_(now_.history.empty() ? 0 : now_.history.back().seconds),
        values_(layout_.local().size(), kInfinity) {
    for (std::size_t cluster = 0; cluster < now_.centres.size(); ++cluster)
      centres_.set(cluster, now_.centres[cluster]);
  }

  KMeansResult run(const KMeansSettings& settings) {
    if (now_.labels.empty()) {
      now_.labels = first_labels(centres_, count_, settings.seed, settings.twins);
      now_.centres.resize(count_);
      now_.tols.assign(count_, kInfinity);
      average(settings.tol);
    } else {
      for_each_slot([&](std::size_t slot, std::size_t thread) {
        values_[slot] = centres_.value(slot, label_of(slot), kInfinity, thread);
      });
    }
    while (std::ssize(now_.history) < settings.max_rounds) {
      const double changed = reassign(settings.twins);
      const bool is_settled = changed == 0 && std::ranges::max(now_.tols) <= settings.tol;
      average(settings.tol);
      const bool is_first = now_.history.empty();
      now_.history.push_back(
          {std::ssize(now_.history) + 1, seconds(), centres_.reg(), is_first ? 1 : changed});
      now_.objectives.push_back(vec::sum(layout_.gather(values_)) /
                                static_cast<double>(now_.labels.size()));
      const bool stops =
          layout_.world().max(settings.on_round && settings.on_round(now_) ? 1 : 0) > 0;
      if (is_settled && !is_first) return finish(Status::kConverged);
      if (stops) return finish(Status::kInterrupted);
    }
    return finish(Status::kMaxRounds);
  }

  KMeansResult label() {
    now_.labels.assign(layout_.hosts().size(), count_);
    now_.labels = nearest_centres();
    return finish(Status::kConverged);
  }

 private:
  std::size_t label_of(std::size_t slot) const { return now_.labels[layout_.local()[slot]]; }
  double seconds() const { return earlier_seconds_ + watch_.seconds(); }
  void for_each_slot(FunctionRef<void(std::size_t slot, std::size_t thread)> work) {
    centres_.locally([&] { parallel_for(centres_.threads(), values_.size(), work); });
  }

  /// A measure stays where it is unless another centre is nearer by more than rounding.
  std::vector<std::size_t> nearest_centres() {
    std::vector<double> labels(values_.size());
    for_each_slot([&](std::size_t slot, std::size_t thread) {
      std::size_t best = label_of(slot);
      std::vector<std::pair<double, std::size_t>> others;
      for (std::size_t cluster = 0; cluster < count_; ++cluster) {
        if (cluster != best) others.emplace_back(centres_.bound(slot, cluster), cluster);
      }
      std::ranges::sort(others);
      double& own = values_[slot];
      for (const auto& [bound, cluster] : others) {
        const double limit = own == kInfinity ? own : own - 1e-9 * (std::abs(own) + centres_.reg());
        if (bound >= limit) break;
        if (const double value = centres_.value(slot, cluster, limit, thread); value < limit) {
          own = value;
          best = cluster;
        }
      }
      labels[slot] = static_cast<double>(std::min(best, count_ - 1));
    });
    labels = layout_.gather(labels);
    return {labels.begin(), labels.end()};
  }

  /// Returns the share of the labels that changed.
  double reassign(std::span<const std::size_t> twins) {
    std::vector<std::size_t> labels = nearest_centres();
    // From a copy of the measure's old centre, averaging cannot raise the objective.
    for (const auto& [cluster, donor] :
         fill_empty_clusters(labels, layout_.gather(values_), count_, twins)) {
      centres_.set(cluster, centres_.at(donor));
      now_.tols[cluster] = kInfinity;
    }
    double changed = 0;
    for (std::size_t k = 0; k < labels.size(); ++k) {
      if (labels[k] == now_.labels[k]) continue;
      now_.tols[labels[k]] = now_.tols[now_.labels[k]] = kInfinity;
      ++changed;
    }
    now_.labels = std::move(labels);
    return changed / static_cast<double>(now_.labels.size());
  }

  void average(double tol) {
    std::vector<Members> members(count_);
    for (std::size_t k = 0; k < now_.labels.size(); ++k)
      members[now_.labels[k]].hosts.push_back(layout_.hosts()[k]);
    for (std::size_t slot = 0; slot < values_.size(); ++slot)
      members[label_of(slot)].slots.push_back(slot);
    for (std::size_t cluster = 0; cluster < count_; ++cluster) {
      if (members[cluster].hosts.empty()) now_.tols[cluster] = 0;
      if (now_.tols[cluster] <= tol) continue;
      now_.tols[cluster] = centres_.average(cluster, members[cluster], tol, values_);
      now_.centres[cluster] = centres_.at(cluster);
    }
  }

  KMeansResult finish(Status status) {
    std::vector<double> costs(values_.size());
    for_each_slot([&](std::size_t slot, std::size_t thread) {
      costs[slot] = centres_.cost(slot, label_of(slot), values_[slot], thread);
    });
    const bool are_solved = layout_.world().max(centres_.has_converged() ? 0 : 1) == 0;
    return {status == Status::kConverged && !are_solved ? Status::kMaxRounds : status,
            std::move(now_),
            layout_.gather(values_),
            layout_.gather(costs),
            seconds(),
            are_solved};
  }

  Centres& centres_;
  const RankLayout& layout_;
  std::size_t count_;
  Clustering now_;
  double earlier_seconds_;
  Stopwatch watch_;
  std::vector<double> values_;  ///< By slot, at its own centre.
};

}  // namespace

KMeansResult solve_kmeans(Centres& centres, const KMeansSettings& settings, Clustering start) {
  const std::size_t count = std::max(settings.clusters, start.centres.size());
  return Lloyd(centres, count, std::move(start)).run(settings);
}

KMeansResult label_by(Centres& centres, std::vector<std::vector<double>> means) {
  const std::size_t count = means.size();
  return Lloyd(centres, count, {.centres = std::move(means)}).label();
}

}  // namespace wbary
