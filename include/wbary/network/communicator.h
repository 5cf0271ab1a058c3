#pragma once

#include <cstddef>
#include <cstring>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

namespace wbary {

/// The ranks of a solve. Every call but `rank`, `size`, `send`, `receive`, `exchange`, `start`
/// and `finish` is collective. See wbary/network/mpi.h for making one from an MPI_Comm.
class Communicator {
 public:
  struct Handle;

  /// One process alone. It never calls MPI.
  Communicator() = default;
  explicit Communicator(std::shared_ptr<Handle> handle);

  int rank() const { return rank_; }
  int size() const { return size_; }
  bool is_root() const { return rank_ == 0; }

  /// Runs `work` here. If it throws on any rank, the lowest such rank's error is thrown on all of
  /// them, as an InputError or else a RunError. `work` itself must not communicate.
  void agree(const std::function<void()>& work) const;

  void sum(std::span<double> values) const;
  void max(std::span<double> values) const;
  double max(double value) const;
  /// Copies a string, or a vector of plain values, from `root` to all.
  template <class Container>
  void broadcast(Container& values, int root = 0) const {
    std::size_t count = values.size();
    broadcast_bytes(std::as_writable_bytes(std::span(&count, 1)), root);
    values.resize(count);
    broadcast_bytes(std::as_writable_bytes(std::span(values)), root);
  }

  struct Message {
    int peer;
    std::span<double> values;
  };
  void send(Message message) const;
  void receive(Message message) const;
  /// Returns when all are complete. Messages between two ranks are matched in order.
  void exchange(std::span<const Message> sends, std::span<const Message> receives) const;
  /// `exchange` in two halves, so that other work can overlap it. Nothing else may be sent or
  /// received in between.
  void start(std::span<const Message> sends, std::span<const Message> receives) const;
  void finish() const;

  /// The ranks that pass the same `group`, in their present order. Its waiting counts as this
  /// one's.
  Communicator split(int group) const;
  /// The ranks of this host.
  Communicator neighbours_on_host() const;

  /// The threads this rank can run without oversubscribing the cores of its host.
  int fair_threads() const;
  /// Time spent so far inside communication, which is mostly waiting for other ranks.
  double seconds_waiting() const;

 private:
  void broadcast_bytes(std::span<std::byte> bytes, int root) const;

  std::shared_ptr<Handle> handle_;
  int rank_ = 0;
  int size_ = 1;
};

}  // namespace wbary
