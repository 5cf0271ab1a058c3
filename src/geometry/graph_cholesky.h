#pragma once

#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "base/buffer.h"

namespace wbary {

/// Solves with a positive definite matrix that has a diagonal, and minus a weight on each link of a
/// graph. Only the constructor allocates.
class GraphCholesky {
 public:
  using Link = std::pair<std::uint32_t, std::uint32_t>;

  /// Each link stands once, and joins two different nodes.
  GraphCholesky(std::size_t nodes, std::vector<Link> links);
  ~GraphCholesky();

  const std::vector<Link>& links() const;
  void factor(ConstValues diagonal, ConstValues weights);
  /// In place. `spare` is as long as x.
  void solve(Values x, Values spare) const;

 private:
  struct Parts;
  std::unique_ptr<Parts> parts_;
};

}  // namespace wbary
