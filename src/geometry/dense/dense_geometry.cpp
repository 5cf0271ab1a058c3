#include <algorithm>
#include <limits>
#include <utility>

#include "base/parallel.h"
#include "base/random.h"
#include "base/vector_ops.h"
#include "geometry/cloud/cloud.h"
#include "geometry/dense/dense_ops.h"
#include "geometry/dense/matrix.h"

namespace wbary {
namespace {

/// One thread's view of a matrix's rows or columns, with room for what it finds in one.
class Lines {
 public:
  Lines(const Matrix& matrix, bool by_rows)
      : partners(by_rows ? matrix.columns() : matrix.rows()),
        values(partners.size()),
        matrix_(matrix),
        held_(by_rows ? 1 : kColumns, partners.size()) {}

  ConstValues line(std::size_t index) {
    const std::size_t first = index / held_.size() * held_.size();
    const bool is_held = std::exchange(first_, first) == first;
    if (held_.size() == 1) return is_held ? row_ : row_ = matrix_.row(index, held_[0]);
    const std::size_t count = std::min(kColumns, matrix_.columns() - first);
    for (std::size_t i = 0; i < matrix_.rows() && !is_held; ++i) {
      const double* costs = matrix_.storage().data() + i * matrix_.columns() + first;
      if (i + 16 < matrix_.rows()) __builtin_prefetch(costs + 16 * matrix_.columns());
      for (std::size_t k = 0; k < count; ++k) held_[k][i] = costs[k];
    }
    return held_[index - first];
  }

  Order partners;
  std::vector<double> values;

 private:
  /// As many as share a cache line are read together.
  static constexpr std::size_t kColumns = 8;

  const Matrix& matrix_;
  Rows held_;
  ConstValues row_;
  std::size_t first_ = SIZE_MAX;
};

class DenseGeometry final : public Geometry,
                            public CostEntries,
                            public CostTransforms,
                            public CostSearch {
 public:
  explicit DenseGeometry(std::unique_ptr<Matrix> cost) : cost_(std::move(cost)) {}

  std::size_t atoms() const override { return cost_->rows(); }
  std::size_t points() const override { return cost_->columns(); }
  Scale scale() const override { return cost_->scale(); }
  std::uint64_t fingerprint() const override { return hash_values(points(), cost_->storage()); }
  bool is_distance() const override { return cost_->is_distance(); }
  std::optional<Sites> sites() const override { return cost_->sites(); }
  Effort effort() const override {
    return {static_cast<double>(atoms() * points()),
            static_cast<double>(cost_->storage().size_bytes())};
  }
  const CostEntries& entries() const override { return *this; }
  const CostTransforms& transforms() const override { return *this; }

  void row(std::size_t atom, Values out) const override {
    const ConstValues values = cost_->row(atom, out);
    if (values.data() != out.data()) std::ranges::copy(values, out.begin());
  }
  ConstValues row_view(std::size_t atom, Values spare) const override {
    return cost_->row(atom, spare);
  }
  ConstValues stored() const override {
    return cost_->is_convolution() ? ConstValues() : cost_->storage();
  }
  void column(std::size_t point, Values out) const override { cost_->column(point, out); }

  void min_rows(ConstValues g, Values out, Workspace& work) const override {
    map_rows(out, work, [&](ConstValues row) { return dense::min_reduced(row, g); });
  }

  void min_columns(ConstValues f, Values out, Workspace& work) const override {
    if (cost_->is_convolution()) return min_rows(f, out, work);
    const Values spare{work.take(points()), points()};
    std::ranges::fill(out, -kLogZero);
    for (std::size_t i = 0; i < atoms(); ++i) {
      const double potential = f[i];
      if (potential < kLogFloor) continue;
      const ConstValues costs = cost_->row(i, spare);
      for (std::size_t j = 0; j < out.size(); ++j) out[j] = std::min(out[j], costs[j] - potential);
    }
  }

  double product_cost(ConstValues a, ConstValues b, Workspace& work) const override {
    std::vector<double> costs(atoms());
    map_rows(costs, work, [&](ConstValues row) { return vec::dot(row, b); });
    return vec::dot(a, costs);
  }

  std::unique_ptr<Kernel> kernel() const override { return dense_kernel(*cost_); }

  const CostSearch* search() const override { return this; }
  double most_density() const override { return cost_->is_convolution() ? 0.01 : 0.08; }

  void find(Side side, std::span<const Query> queries, double reg, double reach, int threads,
            FunctionRef<void(const Found&)> receive) const override {
    const bool by_rows = side == kAtoms || cost_->is_convolution();
    const std::size_t width = by_rows ? points() : atoms();
    const Rows potentials(queries.size(), width);
    for (std::size_t query = 0; query < queries.size(); ++query) {
      copy_values(queries[query].scalings, potentials[query]);
      vec::scale_logs(reg, potentials[query]);
    }
    std::vector<Lines> lines;
    lines.reserve(static_cast<std::size_t>(threads));
    for (int thread = 0; thread < threads; ++thread) lines.emplace_back(*cost_, by_rows);
    for_each_place(
        threads, by_rows ? atoms() : points(), [&](std::size_t member, std::size_t thread) {
          Lines& own = lines[thread];
          for (std::size_t query = 0; query < queries.size(); ++query) {
            if (!is_wanted(queries[query], member)) continue;
            const ConstValues costs = own.line(member);
            const double least = dense::min_reduced(costs, potentials[query]);
            if (!(least < -kLogFloor)) continue;
            const std::size_t count = dense::list_reduced(costs, potentials[query], least + reach,
                                                          own.partners.data(), own.values.data());
            receive({query, member, member, std::span(own.partners).first(count),
                     Values(own.values).first(count), least, thread});
          }
        });
  }

  GeometryPtr among(const Order& atoms, const Order& points) const override {
    if (const std::optional<Sites> places = sites())
      return cloud_geometry(*places)->search()->among(atoms, points);
    std::vector<double> kept;
    kept.reserve(atoms.size() * points.size());
    for (const std::uint32_t atom : atoms) {
      const ConstValues costs = cost_->row(atom, {});
      for (const std::uint32_t point : points) kept.push_back(costs[point]);
    }
    return matrix_geometry(atoms.size(), points.size(), std::move(kept));
  }

 private:
  template <class Map>
  void map_rows(Values out, Workspace& work, const Map& map) const {
    double* spare = work.take(static_cast<std::size_t>(work.threads()) * points());
    parallel_for(work.threads(), atoms(), [&](std::size_t i, std::size_t thread) {
      out[i] = map(cost_->row(i, {spare + thread * points(), points()}));
    });
  }

  std::unique_ptr<Matrix> cost_;
};

}  // namespace

GeometryPtr dense_geometry(std::unique_ptr<Matrix> cost) {
  return std::make_shared<DenseGeometry>(std::move(cost));
}

}  // namespace wbary
