// Watching, stopping, saving and resuming a barycenter solve.
#pragma once

#include <atomic>
#include <functional>

#include "wbary/progress.h"

namespace wbary {

/// Set each hook on all ranks or on none. If one throws, the solve throws on every rank: that
/// exception where it arose, and elsewhere an InputError or a RunError with its message. `save` and
/// `restore` are called on all ranks at once and may communicate, but must then finish doing so
/// before they throw.
struct Hooks {
  std::function<Request(const Progress&)> on_round;
  /// Called on request, and whenever the solve stops without converging.
  std::function<void(const Snapshot&)> save;
  /// Called before the first round. It compares `identity`, and overwrites the rest. A scalar or
  /// a field that it leaves alone keeps its default, and a scalar of an unknown name is refused.
  std::function<void(Snapshot&)> restore;
  /// A signal handler or another thread may set it, to stop the solve. A long round is then given
  /// up halfway, so that `save` is called soon.
  const std::atomic<bool>* stop = nullptr;
  /// After such a stop and its `save`, throw RunError at once, instead of forming a result.
  bool stop_throws = false;
};

}  // namespace wbary
