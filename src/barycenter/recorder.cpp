#include "barycenter/recorder.h"

#include <utility>

#include "barycenter/migrations.h"

namespace wbary {

Recorder::Recorder(const Communicator& comm, const Hooks& hooks, std::function<Identity()> identify,
                   const LocalAgents* parts, std::size_t whole)
    : comm_(comm), hooks_(hooks), identify_(std::move(identify)), parts_(parts), whole_(whole) {
  history_.reserve(1024);
}

bool Recorder::restore(const State& state) {
  if (hooks_.save || hooks_.restore) identity_ = identify_();
  if (!hooks_.restore) return false;
  attempt([&] {
    Snapshot saved = snapshot(state);
    const std::map<std::string, double> known = saved.scalars;
    hooks_.restore(saved);
    std::erase_if(saved.scalars, [&](const auto& entry) {
      return !known.contains(entry.first) && is_dispensable(entry.first);
    });
    state.restore(saved);
    history_ = std::move(saved.history);
  });
  raise_failure();
  return true;
}

void Recorder::checked(const Progress& progress) {
  if (!history_.empty() && history_.back().round == progress.round) history_.pop_back();
  history_.push_back(progress);
}

// A failure travels as a request to stop. Stopping begins with `save`, which raises it.
Request Recorder::stepped(const Progress& progress) {
  Request request;
  if (hooks_.on_round) attempt([&] { request = hooks_.on_round(progress); });
  return failure_ ? Request{true, false} : request;
}

void Recorder::save(const State& state) {
  raise_failure();
  if (!hooks_.save) return;
  attempt([&] { hooks_.save(snapshot(state)); });
  raise_failure();
}

Snapshot Recorder::snapshot(const State& state) const {
  Snapshot snapshot = state.snapshot();
  snapshot.identity = identity_;
  snapshot.history = history_;
  snapshot.defaults = identity_defaults();
  if (parts_ == nullptr) return snapshot;
  // Each of a row's vectors is cut among the ranks by itself.
  const std::vector<Snapshot::Field> fields = std::exchange(snapshot.fields, {});
  for (std::size_t k = 0; k < fields.size(); ++k) {
    for (std::size_t vector = 0; vector < state.vectors_in(k); ++vector) {
      Snapshot::Field& field = snapshot.fields.emplace_back(fields[k]);
      field.width = state.vectors_in(k) * whole_;
      field.offset = vector * whole_;
      for (Values& row : field.rows) row = row.subspan(vector * parts_->width(), parts_->width());
    }
  }
  return snapshot;
}

void Recorder::attempt(FunctionRef<void()> work) {
  try {
    work();
  } catch (...) {
    failure_ = std::current_exception();
  }
}

void Recorder::raise_failure() {
  try {
    comm_.agree([&] {
      if (failure_) std::rethrow_exception(failure_);
    });
  } catch (...) {
    if (failure_) std::rethrow_exception(failure_);
    throw;
  }
}

}  // namespace wbary
