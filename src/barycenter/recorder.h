#pragma once

#include <exception>
#include <map>
#include <string>
#include <vector>

#include "barycenter/common.h"
#include "iterate/loop.h"

namespace wbary {

/// Keeps a solve's history and calls the user's hooks, so that one which throws stops every rank.
class Recorder final : public Observer {
 public:
  /// It refers to its arguments. `identify` is collective. If ranks share the agents, `parts` holds
  /// this one's part of vectors that are `whole` wide.
  Recorder(const Communicator& comm, const Hooks& hooks, std::function<Identity()> identify,
           const LocalAgents* parts = nullptr, std::size_t whole = 0);

  bool restore(const State& state) override;
  void checked(const Progress& progress) override;
  Request stepped(const Progress& progress) override;
  void save(const State& state) override;

  std::vector<Progress> take_history() { return std::move(history_); }

 private:
  Snapshot snapshot(const State& state) const;
  /// Notes what `work` throws.
  void attempt(FunctionRef<void()> work);
  /// Throws on all ranks if any has noted a failure. Collective.
  void raise_failure();

  const Communicator& comm_;
  const Hooks& hooks_;
  std::function<Identity()> identify_;
  const LocalAgents* parts_;
  std::size_t whole_;
  Identity identity_;
  std::vector<Progress> history_;
  std::exception_ptr failure_;
};

}  // namespace wbary
