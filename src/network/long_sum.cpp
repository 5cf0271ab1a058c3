#include "network/single_sum.h"

namespace wbary {
namespace {

std::size_t pairs_of(std::size_t width) { return (width + 1) / 2; }

}  // namespace

SingleSum::SingleSum(const HostMap& host_map, const LocalAgents& local, int threads, bool complete)
    : ones_(host_map.agents(), 1),
      terms_(local.size(), pairs_of(local.width())),
      sum_(host_map, ones_, terms_.width(), threads, complete, add_singles) {}

void SingleSum::set_term(std::size_t slot, double factor, ConstValues values, ConstValues origin) {
  to_singles(factor, values, origin, terms_.whole(slot).first(pairs_of(values.size())));
}

void SingleSum::total(ConstValues origin, Values out) {
  terms_.set_width(pairs_of(out.size()));
  from_singles(sum_(terms_), origin, out);
}

}  // namespace wbary
