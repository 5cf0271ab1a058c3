#include "barycenter/free_support.h"

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <limits>

#include "barycenter/cloud_summary.h"
#include "barycenter/recorder.h"
#include "base/random.h"
#include "base/refuse.h"
#include "base/text.h"
#include "base/validate.h"
#include "base/vector_ops.h"
#include "network/host_memory.h"

namespace wbary {
FreeSupport::FreeSupport(FreeSupportProblem problem, const Model& model,
                         const BarycenterOptions& options, const Communicator& comm,
                         const Hooks& hooks)
    : model_(model),
      options_(options),
      hooks_(hooks),
      graph_(std::move(problem.graph)),
      rank_layout_(comm, hosts_of(std::move(problem.hosts), graph_, comm.size())),
      weights_(unit_weights(std::move(problem.weights), graph_.size())),
      metric_(problem.metric),
      clouds_(std::move(problem.clouds)),
      summary_costs_(clouds_.size()),
      points_(problem.points),
      start_(std::move(problem.start)) {
  if (!is_squared(metric_)) refuse("a free support needs a squared distance");
  if (is_on_earth() && model.traits().keeps_totals())
    refuse("on the Earth, ‹unbalanced› needs a ‹grid› or a ‹support›");
  take_clouds(std::move(problem.totals));
  if (start_) take_cloud(*start_, dimension_, "the start", false);
  if (is_on_earth()) {
    comm.agree([&] {
      for (PointCloud& cloud : clouds_) cloud.points = on_the_sphere(cloud.points);
      if (start_) start_->points = on_the_sphere(start_->points);
    });
    dimension_ = 3;
  }
  if (const std::size_t most = problem.most_points.value_or(SIZE_MAX);
      largest_cloud_ > most && !model.traits().keeps_totals())
    summarize(std::max<std::size_t>(most, 1));
  const std::size_t wanted = start_        ? start_->masses.size()
                             : points_ > 0 ? points_
                                           : largest_cloud_;
  const auto each = static_cast<double>((clouds_.size() + 4) * (8 * dimension_ + 80) + 500);
  require_host_memory(comm, static_cast<double>(wanted + largest_cloud_) * each,
                      fmt::format("a free support of {}", counted(wanted, "point")),
                      "lower ‹free-support›");
  // Threads cost more than they save on a tiny round.
  const bool tiny = wanted * largest_cloud_ * graph_.size() < 2000;
  const int fair = tiny ? 1 : comm.fair_threads();
  threads_ = options.threads > 0 ? options.threads : fair;
}

void FreeSupport::take_clouds(std::vector<double> totals) {
  const Communicator& comm = rank_layout_.world();
  const bool keeps_totals = model_.traits().keeps_totals();
  std::array<double, 2> sizes{};
  for (const auto& [points, masses] : clouds_) {
    sizes = {std::max(sizes[0], static_cast<double>(points.dimension)),
             std::max(sizes[1], points.dimension > 0 ? static_cast<double>(points.size()) : 0)};
  }
  comm.max(sizes);
  dimension_ = static_cast<std::size_t>(sizes[0]);
  largest_cloud_ = static_cast<std::size_t>(sizes[1]);
  std::vector<double> sums;
  comm.agree([&] {
    if (clouds_.size() != rank_layout_.local().size())
      refuse("rank {} was given {} clouds, but hosts {}", comm.rank(), clouds_.size(),
             rank_layout_.local().size());
    for (std::size_t slot = 0; slot < clouds_.size(); ++slot) {
      PointCloud& cloud = clouds_[slot];
      sums.push_back(take_cloud(cloud, dimension_, agent_name(rank_layout_, slot), keeps_totals));
      digests_.push_back(
          storable(hash_values(hash_values(0, cloud.masses), cloud.points.coordinates)));
    }
  });
  totals_ = keeps_totals ? all_totals(std::move(totals), sums, rank_layout_)
                         : std::vector(graph_.size(), 1.0);
}

void FreeSupport::summarize(std::size_t most) {
  const Communicator& comm = rank_layout_.world();
  const int fair = comm.fair_threads();
  wholes_ = std::exchange(clouds_, std::vector<PointCloud>(clouds_.size()));
  comm.agree([&] {
    parallel_for(options_.threads > 0 ? options_.threads : fair, wholes_.size(),
                 [&](std::size_t slot, std::size_t /*thread*/) {
                   CloudSummary summary(wholes_[slot], most, is_on_earth());
                   clouds_[slot] = std::move(summary.cloud);
                   summary_costs_[slot] = summary.cost;
                 });
  });
  largest_cloud_ = most;
}

FirstSupport FreeSupport::choose_start(bool may_interpolate) {
  if (start_) return {*start_};
  std::vector<double> claims = weights_;
  for (std::size_t k = 0; k < claims.size(); ++k) claims[k] *= totals_[k] > 0 ? 1 : 0;
  // The program stops with a result, which needs this solve whole.
  return first_support(
      clouds_, claims, rank_layout_,
      {points_, may_interpolate, threads_, hooks_.stop_throws ? hooks_.stop : nullptr, metric_});
}

void FreeSupport::connect(std::size_t width, std::size_t widest) {
  width_ = width;
  local_ =
      LocalAgents(clouds_.size(),
                  std::clamp<std::size_t>(clouds_.size(), 1, static_cast<std::size_t>(threads_)), 1,
                  std::max(width, widest));
  network_ =
      std::make_unique<GraphNetwork>(graph_, rank_layout_, local_, weights_, Mixing(), spectrum_);
}

// A sum is two passes up and down the tree.
double FreeSupport::bytes_a_round(std::size_t slot) const {
  return rank_layout_.local()[slot] == 0 ? 0 : 4 * 8 * static_cast<double>(width_);
}

// Where costs tie, the last bit of a point decides an exact plan, and with it the local optimum. So
// each coordinate's terms are rounded to a common last place, just far enough below the largest for
// their sum to be exact in any order (Demmel and Nguyen's pre-rounding).
std::vector<double> FreeSupport::weighted_sum(std::size_t size, AgentVectors terms) {
  local_.set_width(size);
  const auto weighted = [&](std::size_t slot, Values out) {
    vec::scale(network_->mass(slot), terms(slot, out), out);
    return out;
  };
  std::vector<double> anchors(size, std::numeric_limits<double>::min());
  for (std::size_t slot = 0; slot < local_.size(); ++slot) {
    std::ranges::transform(anchors, weighted(slot, local_.scratch(0)), anchors.begin(),
                           [](double top, double term) { return std::max(top, std::abs(term)); });
  }
  network_->reduce_each(anchors, 0);
  const auto headroom = static_cast<double>(6 * std::bit_ceil(graph_.size()));
  for (double& anchor : anchors) anchor = std::scalbn(headroom, std::ilogb(anchor));

  std::vector<double> sum(size);
  network_->sum(
      [&](std::size_t slot, Values out) {
        std::ranges::transform(weighted(slot, out), anchors, out.begin(),
                               [](double term, double anchor) { return term + anchor - anchor; });
        return out;
      },
      sum);
  return sum;
}

Identity FreeSupport::identity(ConstValues masses) const {
  const bool even = std::ranges::min(masses) == std::ranges::max(masses);
  std::string model =
      fmt::format("free support of {}{}", masses.size(), even ? "" : " unequal masses");
  if (model_.traits().keeps_totals()) model += ", " + model_.identity(totals_);
  Identity found = common_identity(graph_, weights_, rank_layout_.gather(digests_), model);
  found["reg"] = options_.accuracy.reg ? fmt::format("{}", *options_.accuracy.reg) : "none";
  found["steps"] = "auto";
  return found;
}

BarycenterResult FreeSupport::solve(const Stopwatch& watch) {
  const std::unique_ptr<SupportMethod> method = model_.support_method(*this);
  const Schedule schedule(options_.accuracy, {}, {.single = true});
  Recorder recorder(rank_layout_.world(), hooks_, [&] { return identity(method->shares()); });
  const Outcome outcome =
      Loop(*method, *network_, schedule,
           {.check_every = 1, .stop = hooks_.stop, .stop_throws = hooks_.stop_throws}, recorder)
          .run(watch);
  BarycenterResult result{outcome.status,    {},
                          outcome.stage.reg, outcome.stage.reg,
                          outcome.rounds,    outcome.seconds,
                          outcome.error,     outcome.bytes_sent};
  method->fill_in(result);
  if (is_on_earth()) result.support = in_degrees(result.support);
  // The plans leave out masses that are under the others' rounding, and the bound does not.
  result.cost = std::max(result.cost, result.cost_lower_bound);
  result.history = recorder.take_history();
  result.diagnosis =
      mean_times(outcome, network_->seconds_waiting(), !clouds_.empty(), rank_layout_.world());
  result.diagnosis.threads = threads_;
  return result;
}

void SupportMethod::solve_each(FunctionRef<void(std::size_t slot)> solve) {
  thrown_ = nullptr;
  try {
    problem_.local().for_each([&](std::size_t slot, std::size_t /*thread*/) { solve(slot); });
  } catch (...) {
    thrown_ = std::current_exception();
  }
}

void SupportMethod::reduce(Tally& tally) {
  if (tally.reduce(thrown_ ? 1 : 0) != 0) {
    problem_.network().agree([&] {
      if (thrown_) std::rethrow_exception(thrown_);
    });
  }
  unconverged_ = tally.largest() > 0;
}

TransportOptions SupportMethod::pair_options(std::size_t slot) const {
  const Accuracy& accuracy = problem_.options().accuracy;
  return {
      .accuracy = {.reg = accuracy.reg,
                   .max_rounds = std::max(accuracy.max_rounds.value_or(0), Schedule::kUsualSweeps)},
      .method = TransportMethod::kApdgcd,
      .map_onto = problem_.clouds()[slot].points,
      .threads = problem_.threads_each(),
      .stop = Abandonment::current()};
}

double SupportMethod::unmet_error(const TransportResult& pair) {
  return pair.status == Status::kConverged ? 0
         : pair.marginal_error > 0         ? std::fmin(pair.marginal_error, 2)
                                           : 2;
}

}  // namespace wbary
