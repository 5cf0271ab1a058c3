// The network of a cluster whose nodes each have a full-duplex link to one switch.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <queue>
#include <vector>

namespace wbary::simulation {

/// A message first waits for the latency, and then flows. It gets its even share of the sender's
/// link or of the receiver's, whichever is less. Unlike in SimGrid, what a flow cannot use is not
/// handed on to the others.
class Links {
 public:
  struct Model {
    double bytes_a_second;
    double latency;  ///< Of one link, in seconds.
    bool plain;      ///< Without the factors below, and without acknowledgements.
  };
  using Action = std::function<void()>;

  Links(std::size_t nodes, const Model& model) : model_(model), nodes_(nodes) {}

  double now() const { return now_; }
  void after(double seconds, Action action) { schedule(now_ + seconds, add(std::move(action))); }

  void transfer(int from, int to, std::int64_t bytes, Action done) {
    const Factors factors = model_.plain ? Factors{0, 1, 1} : factors_of(bytes);
    const std::size_t index = add(std::move(done));
    Task& flow = tasks_[index];
    flow.ends = {from, to};
    flow.left = static_cast<double>(bytes) / factors.bandwidth;
    flow.stage = Stage::kLatency;
    schedule(now_ + 2 * model_.latency * factors.latency, index);
  }

  /// Until nothing is left to happen.
  void run() {
    while (!alarms_.empty()) {
      const Alarm alarm = alarms_.top();
      alarms_.pop();
      if (alarm.serial != tasks_[alarm.task].serial) continue;
      now_ = alarm.time;
      ring(alarm.task);
    }
  }

 private:
  struct Factors {
    std::int64_t above;  ///< Bytes.
    double latency;
    double bandwidth;
  };
  enum class Stage { kTimer, kLatency, kFlowing };
  struct Task {
    Action action;
    Stage stage = Stage::kTimer;
    std::uint64_t serial = 0;  ///< Of its latest alarm.
    std::array<int, 2> ends{};
    double left = 0, rate = 0, since = 0;
  };
  struct Alarm {
    double time;
    std::uint64_t serial;
    std::size_t task;

    auto operator<=>(const Alarm&) const = default;
  };
  struct Node {
    std::vector<std::size_t> flows;
    std::array<int, 2> counts{};  ///< Of those that leave, and of those that arrive.
  };

  /// SimGrid's default factors for MPI.
  static Factors factors_of(std::int64_t bytes) {
    constexpr std::array<Factors, 9> kFactors{{{65472, 11.6436, 0.940694},
                                               {15424, 3.48845, 0.697866},
                                               {9376, 2.59299, 0.58729},
                                               {5776, 2.18796, 1.08739},
                                               {3484, 1.88101, 0.77493},
                                               {1426, 1.61075, 0.608902},
                                               {732, 1.9503, 0.341987},
                                               {257, 1.95341, 0.338112},
                                               {-1, 2.01467, 0.812084}}};
    return *std::ranges::find_if(kFactors, [&](const Factors& each) { return bytes > each.above; });
  }

  std::size_t add(Action action) {
    if (free_.empty()) {
      free_.push_back(tasks_.size());
      tasks_.emplace_back();
    }
    const std::size_t index = free_.back();
    free_.pop_back();
    tasks_[index] = {std::move(action)};
    return index;
  }

  void schedule(double time, std::size_t task) {
    alarms_.push({time, tasks_[task].serial = ++serials_, task});
  }

  void ring(std::size_t index) {
    Task& task = tasks_[index];
    const bool begins = task.stage == Stage::kLatency;
    if (task.stage != Stage::kTimer) {
      task.stage = Stage::kFlowing;
      for (const std::size_t side : {0, 1}) {
        Node& node = nodes_[task.ends[side]];
        node.counts[side] += begins ? 1 : -1;
        begins ? node.flows.push_back(index) : static_cast<void>(std::erase(node.flows, index));
      }
      for (const int end : task.ends) {
        for (const std::size_t flow : nodes_[end].flows) share_anew(flow);
      }
    }
    if (begins) return;
    const Action action = std::move(task.action);
    free_.push_back(index);
    action();
  }

  void share_anew(std::size_t index) {
    const double acknowledgements = model_.plain ? 0 : 0.05;  // Of a flow, going the other way.
    Task& flow = tasks_[index];
    double load = 0;
    for (const std::size_t side : {0, 1}) {
      const std::array<int, 2>& counts = nodes_[flow.ends[side]].counts;
      load = std::max(load, counts[side] + acknowledgements * counts[1 - side]);
    }
    if (flow.rate == model_.bytes_a_second / load) return;
    flow.left = std::max(0.0, flow.left - flow.rate * (now_ - flow.since));
    flow.since = now_;
    flow.rate = model_.bytes_a_second / load;
    schedule(now_ + flow.left / flow.rate, index);
  }

  Model model_;
  std::vector<Node> nodes_;
  std::vector<Task> tasks_;
  std::vector<std::size_t> free_;
  std::priority_queue<Alarm, std::vector<Alarm>, std::greater<>> alarms_;
  std::uint64_t serials_ = 0;
  double now_ = 0;
};

}  // namespace wbary::simulation
