// All that wbary asks of MPI. with_mpi.cpp implements it, and without_mpi.cpp refuses.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <string>

#include "wbary/network/communicator.h"

namespace wbary {

struct Communicator::Handle {
  enum class Operation { kSum, kMax };

  virtual ~Handle() = default;

  virtual int rank() const = 0;
  virtual int size() const = 0;
  virtual void reduce(std::span<double> values, Operation operation) = 0;
  virtual void broadcast(std::span<std::byte> bytes, int root) = 0;
  virtual void start(std::span<const Message> sends, std::span<const Message> receives) = 0;
  virtual void finish() = 0;
  virtual std::shared_ptr<Handle> split(int group) = 0;
  virtual std::shared_ptr<Handle> on_host() = 0;
  virtual double seconds_waiting() const = 0;
};

/// As `from_mpi`, from the integer that Fortran and mpi4py know a communicator by.
Communicator from_fortran(int handle);

/// Returns all launched ranks, or without MPI this one alone.
Communicator start_mpi();
/// Waits for all of them, and gives up `world`.
void finish_mpi(Communicator& world);
void abort_mpi(int exit_code);
/// What to tell a user whose launched processes were not joined.
std::string advice_on_launcher();

}  // namespace wbary
