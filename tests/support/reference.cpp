#include "support/reference.h"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <stdexcept>
#include <utility>

namespace wbary::test {

Table point_costs(const Points& atoms, const Points& points, Metric metric) {
  const std::size_t dimension = atoms.dimension;
  Table cost(atoms.size(), Vector(points.size()));
  for (std::size_t i = 0; i < atoms.size(); ++i) {
    for (std::size_t j = 0; j < points.size(); ++j) {
      for (std::size_t axis = 0; axis < dimension; ++axis) {
        const double gap =
            atoms.coordinates[i * dimension + axis] - points.coordinates[j * dimension + axis];
        cost[i][j] += metric == Metric::kCityBlock ? std::abs(gap) : gap * gap;
      }
      if (metric == Metric::kEuclidean) cost[i][j] = std::sqrt(cost[i][j]);
      if (metric != Metric::kHaversine) continue;
      const auto angle = [](const Points& from, std::size_t k) {
        return from.coordinates[k] * std::acos(-1) / 180;
      };
      const auto half = [&](std::size_t axis) {
        return std::pow(std::sin((angle(atoms, 2 * i + axis) - angle(points, 2 * j + axis)) / 2),
                        2);
      };
      cost[i][j] = 2 * 6371 *
                   std::asin(std::sqrt(half(0) + std::cos(angle(atoms, 2 * i)) *
                                                     std::cos(angle(points, 2 * j)) * half(1)));
    }
  }
  return cost;
}

Table grid_costs(const Grid& grid, Metric metric) {
  Table cost(grid.size(), Vector(grid.size()));
  for (std::size_t i = 0; i < cost.size(); ++i) {
    for (std::size_t j = 0; j < cost.size(); ++j) {
      std::size_t stride = 1;
      for (std::size_t axis = grid.shape.size(); axis-- > 0; stride *= grid.shape[axis]) {
        const std::size_t x = i / stride % grid.shape[axis];
        const std::size_t y = j / stride % grid.shape[axis];
        std::size_t cells = x > y ? x - y : y - x;
        if (grid.wraps(axis)) cells = std::min(cells, grid.shape[axis] - cells);
        const double apart = grid.spacing[axis] * static_cast<double>(cells);
        cost[i][j] += metric == Metric::kCityBlock ? apart : apart * apart;
      }
      if (metric == Metric::kEuclidean) cost[i][j] = std::sqrt(cost[i][j]);
    }
  }
  return cost;
}

Table transposed(const Table& table) {
  Table result(table[0].size());
  for (const Vector& row : table) {
    for (std::size_t j = 0; j < row.size(); ++j) result[j].push_back(row[j]);
  }
  return result;
}

GeometryPtr geometry_of(const Table& cost) {
  Vector entries;
  for (const Vector& row : cost) entries.insert(entries.end(), row.begin(), row.end());
  return matrix_geometry(cost.size(), cost[0].size(), entries);
}

Vector log_sums(const Table& cost, double reg, const Vector& g) {
  Vector out;
  std::vector<long double> terms(g.size());
  for (const Vector& row : cost) {
    for (std::size_t j = 0; j < g.size(); ++j)
      terms[j] = g[j] - static_cast<long double>(row[j]) / reg;
    const long double top = std::ranges::max(terms);
    long double sum = 0;
    for (const long double term : terms) {
      if (term - top > -745) sum += std::exp(static_cast<double>(term - top));
    }
    out.push_back(static_cast<double>(top + std::log(sum)));
  }
  return out;
}

Vector log_gradient(const Table& cost, double reg, const Vector& mass, const Vector& u) {
  Vector f = log_sums(cost, reg, u);
  for (std::size_t i = 0; i < f.size(); ++i) f[i] = std::log(mass[i]) - f[i];
  Vector out = log_sums(transposed(cost), reg, f);
  for (std::size_t j = 0; j < out.size(); ++j) out[j] += u[j];
  return out;
}

Vector bregman_barycenter(const std::vector<Table>& costs, const Table& measures,
                          const Vector& weights, double reg) {
  const std::size_t size = costs[0][0].size();
  Table duals(measures.size(), Vector(size));
  for (int round = 0; round < 200000; ++round) {
    Table logs;
    Vector mean(size);
    for (std::size_t k = 0; k < measures.size(); ++k) {
      logs.push_back(log_gradient(costs[k], reg, measures[k], duals[k]));
      for (std::size_t j = 0; j < size; ++j) mean[j] += weights[k] / total(weights) * logs[k][j];
    }
    double error = 0;
    for (std::size_t k = 0; k < measures.size(); ++k) {
      for (std::size_t j = 0; j < size; ++j) {
        duals[k][j] += mean[j] - logs[k][j];
        error += std::abs(std::exp(mean[j]) - std::exp(logs[k][j]));
      }
    }
    if (error < 1e-11) {
      for (double& value : mean) value = std::exp(value);
      return mean;
    }
  }
  throw std::runtime_error("the reference did not converge");
}

namespace {

/// K x, for the Gibbs kernel of a symmetric cost.
Vector blurred(const Table& kernel, const Vector& x) {
  Vector out(x.size());
  for (std::size_t i = 0; i < x.size(); ++i) {
    for (std::size_t j = 0; j < x.size(); ++j) out[i] += kernel[i][j] * x[j];
  }
  return out;
}

/// `mean` makes the next barycenter from the kernel and each agent's Kᵀ (r / K v)^power.
template <class Mean>
Vector scaled_barycenter(Table kernel, const Table& measures, double reg, double power,
                         const Mean& mean) {
  for (Vector& row : kernel) {
    for (double& entry : row) entry = std::exp(-entry / reg);
  }
  Table scalings(measures.size(), Vector(kernel.size(), 1));
  Table pushed = scalings;
  for (Vector q(kernel.size());;) {
    for (std::size_t k = 0; k < measures.size(); ++k) {
      Vector rows = blurred(kernel, scalings[k]);
      for (std::size_t i = 0; i < rows.size(); ++i)
        rows[i] = measures[k][i] > 0 ? std::pow(measures[k][i] / rows[i], power) : 0;
      pushed[k] = blurred(kernel, rows);
    }
    const Vector last = std::exchange(q, mean(kernel, pushed));
    if (!(l1(q, last) > 1e-13)) return q;
    for (std::size_t k = 0; k < measures.size(); ++k) {
      for (std::size_t j = 0; j < q.size(); ++j)
        scalings[k][j] = std::pow(q[j] / pushed[k][j], power);
    }
  }
}

}  // namespace

Vector debiased_barycenter(const Table& cost, const Table& measures, const Vector& weights,
                           double reg) {
  Vector own(cost.size(), 1);
  return scaled_barycenter(cost, measures, reg, 1, [&](const Table& kernel, const Table& pushed) {
    Vector q = own;
    const Vector sums = blurred(kernel, own);
    for (std::size_t j = 0; j < q.size(); ++j) {
      for (std::size_t k = 0; k < pushed.size(); ++k)
        q[j] *= std::pow(pushed[k][j], weights[k] / total(weights));
      own[j] = std::max(std::sqrt(own[j] * q[j] / sums[j]), 1e-100);
    }
    return q;
  });
}

Vector unbalanced_barycenter(const Table& cost, const Table& measures, const Vector& weights,
                             double reg, double rho) {
  const double power = rho / (rho + reg);
  return scaled_barycenter(
      cost, measures, reg, power, [&](const Table& /*kernel*/, const Table& pushed) {
        Vector q(cost.size());
        for (std::size_t j = 0; j < q.size(); ++j) {
          for (std::size_t k = 0; k < pushed.size(); ++k)
            q[j] += weights[k] / total(weights) * std::pow(pushed[k][j], 1 - power);
          q[j] = std::pow(q[j], 1 / (1 - power));
        }
        return q;
      });
}

Vector scaling_plan(const Table& cost, const Vector& a, const Vector& b, double reg, double rho) {
  const double power = 1 / (1 + reg / rho);
  Vector u(a.size(), 1);
  Vector v(b.size(), 1);
  Table gibbs = cost;
  for (Vector& row : gibbs) {
    for (double& value : row) value = std::exp(-value / reg);
  }
  for (int round = 0; round < 20000; ++round) {
    Vector columns(b.size());
    for (std::size_t i = 0; i < a.size(); ++i) {
      u[i] = std::pow(a[i] / std::inner_product(v.begin(), v.end(), gibbs[i].begin(), 0.0), power);
      for (std::size_t j = 0; j < b.size(); ++j) columns[j] += u[i] * gibbs[i][j];
    }
    for (std::size_t j = 0; j < b.size(); ++j) v[j] = std::pow(b[j] / columns[j], power);
  }
  Vector plan;
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < b.size(); ++j) plan.push_back(u[i] * gibbs[i][j] * v[j]);
  }
  return plan;
}

namespace {

Vector times(const Table& matrix, const Vector& values) {
  Vector product(matrix.size());
  for (std::size_t i = 0; i < product.size(); ++i) product[i] = dot(matrix[i], values);
  return product;
}

double kullback_leibler(const Vector& p, const Vector& q) {
  double sum = total(q) - total(p);
  for (std::size_t k = 0; k < p.size(); ++k) sum += p[k] > 0 ? p[k] * std::log(p[k] / q[k]) : 0;
  return sum;
}

}  // namespace

PlainPlan::PlainPlan(const Vector& entries, std::size_t atoms) : rows_(atoms) {
  for (std::size_t k = 0; k < entries.size(); ++k)
    rows_[k * atoms / entries.size()].push_back(entries[k]);
}

Vector PlainPlan::apply(const Vector& values) const { return times(rows_, values); }
Vector PlainPlan::apply_transposed(const Vector& values) const {
  return times(transposed(rows_), values);
}

double PlainPlan::value(const Table& cost, const Vector& a, const Vector& b, double reg,
                        double rho) const {
  double sum = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (std::size_t j = 0; j < b.size(); ++j)
      sum += rows_[i][j] > 0 ? rows_[i][j] * (cost[i][j] + reg * std::log(rows_[i][j])) : 0;
  }
  if (std::isinf(rho)) return sum;
  const Vector sent = apply(Vector(b.size(), 1));
  return sum - reg * total(sent) +
         rho * (kullback_leibler(sent, a) +
                kullback_leibler(apply_transposed(Vector(a.size(), 1)), b));
}

double line_transport(const Vector& a, const Vector& b, double power) {
  Vector left = b;
  double cost = 0;
  std::size_t j = 0;
  for (std::size_t i = 0; i < a.size(); ++i) {
    for (double mass = a[i]; mass > 0 && j < b.size();) {
      const double moved = std::min(mass, left[j]);
      cost += moved * std::pow(std::abs(static_cast<double>(i) - static_cast<double>(j)), power);
      mass -= moved;
      left[j] -= moved;
      if (left[j] <= 0) ++j;
    }
  }
  return cost;
}

double l1(const Vector& x, const Vector& y) {
  if (x.size() != y.size()) throw std::invalid_argument("the vectors differ in length");
  double sum = 0;
  for (std::size_t j = 0; j < x.size(); ++j) sum += std::abs(x[j] - y[j]);
  return sum;
}

double dot(const Vector& x, const Vector& y) {
  return std::inner_product(x.begin(), x.end(), y.begin(), 0.0);
}

double total(const Vector& x) { return std::accumulate(x.begin(), x.end(), 0.0); }

Vector Dice::reals(std::size_t size, double low, double high) {
  Vector values(size);
  for (double& value : values) value = real(low, high);
  return values;
}

Table Dice::table(std::size_t rows, std::size_t columns, double low, double high) {
  Table values(rows);
  for (Vector& row : values) row = reals(columns, low, high);
  return values;
}

Vector Dice::measure(std::size_t size, double empty_share) {
  Vector mass(size);
  for (double& value : mass) value = real(0, 1) < empty_share ? 0 : real(0.05, 1);
  mass[integer(0, size - 1)] = 1;
  const double sum = total(mass);
  for (double& value : mass) value /= sum;
  return mass;
}

}  // namespace wbary::test
