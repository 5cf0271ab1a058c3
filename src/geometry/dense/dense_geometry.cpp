#include <algorithm>
#include <limits>
#include <utility>

#include "base/parallel.h"
#include "base/random.h"
#include "base/vector_ops.h"
#include "geometry/dense/dense_ops.h"
#include "geometry/dense/matrix.h"

namespace wbary {
namespace {

class DenseGeometry final : public Geometry, public CostEntries, public CostTransforms {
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
