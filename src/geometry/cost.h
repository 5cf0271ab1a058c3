// What solvers need from a cost. With reg = γ the Gibbs kernel is K[i][j] = exp(-C[i][j] / γ), and
// log-scalings (f, g) stand for the plan P[i][j] = exp(f[i] + g[j]) K[i][j].
#pragma once

#include <array>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "base/buffer.h"
#include "base/logs.h"
#include "geometry/sites.h"
#include "wbary/geometry/geometry.h"

namespace wbary {

/// Cells of a grid. An axis that the grid lacks is {0, 1}.
using Box = std::array<Range, 3>;

inline std::size_t cells_of(const Box& box) {
  return box[0].size() * box[1].size() * box[2].size();
}

/// A measure in the layout that its geometry's kernel wants.
struct Source {
  std::vector<double> mass;  ///< On a separable grid, only the cells of `box`.
  Box box{};                 ///< The bounding box of the mass.
  double corner_cost = 0;  ///< From the mass to the corner of that grid which is farthest from it.
};

/// Both products of one scaling step. Given the columns' log-scalings u, the rows sum to exp(z),
/// with z = log K exp(u). Row i is then scaled by (r[i] / exp(z[i]))^power, which at a power of 1
/// gives it the mass r[i] exactly. The columns of that plan sum to q.
struct ScalingJob {
  const Source* source = nullptr;  ///< r
  ConstValues dual;                ///< u; kLogZero leaves a point out.
  Values log_columns;              ///< Receives log q.
  double* value = nullptr;         ///< If set, receives <r, z>.
  double power = 1;                ///< Above 0, and at most 1.
  /// At a power of 1: each q may be off by e^-38, if that is quicker than its exact logarithm.
  bool rough_tails = false;
};

/// Log-scalings, with the sums of the rows and the columns of their plan.
struct Plan {
  ConstValues f, g;
  ConstValues rows, columns;
};

/// Scratch memory for kernel calls from one thread, and the threads that those calls may start.
class Workspace {
 public:
  explicit Workspace(int threads = 1) : threads_(threads) {}

  int threads() const { return threads_; }
  /// A kernel always asks for the same amount, so only its first call allocates.
  double* take(std::size_t count) {
    if (count > scratch_.size()) scratch_ = Buffer(count);
    return scratch_.data();
  }

 private:
  int threads_;
  Buffer scratch_;
};

/// Products with K, in the log domain and exact to rounding at any γ. A result's bits depend on
/// its arguments alone: not on threads, on earlier calls, or on which jobs share a call.
class Kernel {
 public:
  static constexpr std::size_t kMaxBatch = 8;
  enum Way { kToAtoms, kToPoints };

  virtual ~Kernel() = default;
  virtual void set_reg(double reg, int threads) = 0;
  /// The most jobs that may share a call to `scale`; at most kMaxBatch.
  virtual std::size_t batch() const = 0;
  virtual void scale(std::span<const ScalingJob> jobs, Workspace& work) const = 0;
  /// out[i] = log Σ_j exp(g[j]) K[i][j]
  virtual void log_rows(ConstValues g, Values out, Workspace& work) const = 0;
  /// The same for up to `batch()` vectors.
  virtual void log_rows_each(std::span<const ConstValues> gs, std::span<const Values> outs,
                             Workspace& work) const {
    for (std::size_t k = 0; k < gs.size(); ++k) log_rows(gs[k], outs[k], work);
  }
  /// out[j] = log Σ_i exp(f[i]) K[i][j]
  virtual void log_columns(ConstValues f, Values out, Workspace& work) const = 0;
  /// out = K in, or Kᵀ in, for non-negative values. Sums near underflow may be lost.
  virtual void multiply(ConstValues in, Way way, Values out, Workspace& work) const;
  /// <C, P>
  virtual double plan_cost(const Plan& plan, Workspace& work) const = 0;
  /// The mass that the plan of (f, g) puts on forbidden moves.
  virtual double forbidden_mass(ConstValues /*f*/, ConstValues /*g*/, Workspace& /*work*/) const {
    return 0;
  }

  /// out = P v, or with `transposed` Pᵀ v, for a v of any signs. It is exact to the rounding of
  /// P |v|, and never forms the plan.
  void apply_plan(ConstValues f, ConstValues g, ConstValues v, Values out, Workspace& work,
                  bool transposed = false) const;
};

/// A cost whose single entries can be had. The exact methods and dense plans need this.
class CostEntries {
 public:
  virtual void row(std::size_t atom, Values out) const = 0;
  virtual void column(std::size_t point, Values out) const = 0;
  /// A row, in place if it is stored and else in `spare`.
  virtual ConstValues row_view(std::size_t atom, Values spare) const {
    row(atom, spare);
    return spare;
  }
  /// All rows, if they are stored one after the other.
  virtual ConstValues stored() const { return {}; }
  /// Whether a row takes far longer than its costs take to read, so that searches are the way.
  virtual bool are_slow() const { return false; }
  /// Whether C equals its transpose, is non-negative and has a zero diagonal.
  virtual bool is_distance() const = 0;

 protected:
  ~CostEntries() = default;
};

/// A cost whose c-transforms can be had. The bounds on a result need this.
class CostTransforms {
 public:
  /// out[i] = min_j C[i][j] - g[j]; kLogZero in g leaves a point out.
  virtual void min_rows(ConstValues g, Values out, Workspace& work) const = 0;
  /// out[j] = min_i C[i][j] - f[i]
  virtual void min_columns(ConstValues f, Values out, Workspace& work) const = 0;
  /// Σ a[i] C[i][j] b[j] for non-negative a and b, or a bound a little above it.
  virtual double product_cost(ConstValues a, ConstValues b, Workspace& work) const = 0;

 protected:
  ~CostTransforms() = default;
};

class CostSearch;
struct SeparableCost;
class SharedGeometry;

/// The rounds of a solve need only a geometry's sizes and its kernel. All else is a capability that
/// it may offer.
class Geometry {
 public:
  /// The size of the costs.
  struct Scale {
    double lowest = 0;
    double highest = 0;
    double spread = 0;  ///< The largest difference within a row.
    double step = 0;    ///< A typical difference between a row's two cheapest points.
    /// If moves are forbidden, the price that stands for them; else 0. It is so high that no
    /// optimal plan pays it while another is feasible. The other figures are of the allowed moves.
    double forbidden_cost = 0;
    double detour_cost =
        0;  ///< With forbidden moves: a lower price, which does as well between two given measures.

    /// Whether the way round a forbidden move may be long, or lacking. Between the separate parts
    /// of a mesh no mass needs one.
    bool has_detours() const { return forbidden_cost > 0 && detour_cost > highest; }
    double dearest() const { return forbidden_cost > 0 ? forbidden_cost : highest; }
  };

  struct Effort {
    double product_work = 0;  ///< Roughly the multiplications in one product with the kernel.
    double kernel_bytes = 0;
  };

  virtual ~Geometry() = default;
  virtual std::size_t atoms() const = 0;
  virtual std::size_t points() const = 0;
  virtual Scale scale() const = 0;
  /// Equal costs have equal fingerprints.
  virtual std::uint64_t fingerprint() const = 0;
  virtual Effort effort() const = 0;
  /// A kernel that must not outlive this geometry. Call `set_reg` before using it.
  virtual std::unique_ptr<Kernel> kernel() const = 0;
  virtual Source source(ConstValues mass) const { return {{mass.begin(), mass.end()}}; }

  /// These two refuse if the geometry does not offer them.
  virtual const CostEntries& entries() const;
  virtual const CostTransforms& transforms() const;
  /// If it is a grid whose cost is a sum over the axes, that grid; else null.
  virtual const SeparableCost* separable() const { return nullptr; }
  /// Where the atoms and the points are, if the cost follows from that.
  virtual std::optional<Sites> sites() const { return std::nullopt; }
  /// Null unless a sparse kernel can be built.
  virtual const CostSearch* search() const { return nullptr; }
  /// Null unless several ranks share the geometry.
  virtual const SharedGeometry* shared() const { return nullptr; }

  /// The same as `separable`, but only under the squared distance. Such a grid has coarser levels
  /// and a preconditioner.
  const SeparableCost* lattice() const;
  /// Of a figure from each of the ranks that share the geometry. NaN counts as the greatest.
  double total(double own) const;
  double greatest(double own) const;
};

}  // namespace wbary
