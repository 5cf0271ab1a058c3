// The calls of MPI that a job makes, served by Ranks and noted by the Recorder. Every message of
// the library is of doubles, but for a broadcast's bytes, and every reduction is in place.
#include "recorder.h"
#include "wbary/network/mpi.h"

namespace {

using wbary::simulation::Call;
using wbary::simulation::Group;
using wbary::simulation::Ranks;
using wbary::simulation::Recorder;
using Offers = std::vector<void*>;

Group& group_of(MPI_Comm comm) {
  return comm == MPI_COMM_WORLD ? Ranks::get().world() : *reinterpret_cast<Group*>(comm);
}

/// The library waits for all requests of one tag at once, so a request need only tell its tag.
std::array<char, wbary::simulation::kTags> requests_by_tag;

int post(Call call, void* data, int count, int peer, int tag, MPI_Comm comm, MPI_Request* request) {
  *request = reinterpret_cast<MPI_Request>(&requests_by_tag.at(tag));
  const Group::Bytes bytes(static_cast<std::byte*>(data), count * sizeof(double));
  Recorder::here().record(
      call, group_of(comm), std::ssize(bytes), peer,
      [&] {
        Ranks::get().post(group_of(comm), peer, tag, {bytes, call == Call::kSend});
      },
      call == Call::kSend ? nullptr : data, tag);
  return MPI_SUCCESS;
}

/// The ranks keep their order.
int split(MPI_Comm comm, int colour, MPI_Comm* part) {
  struct Offer {
    int colour;
    Group* group;
  } mine{colour, nullptr};
  Group& whole = group_of(comm);
  const auto divide = [&](const Offers& offers) {
    std::map<int, Group*> groups;
    for (std::size_t place = 0; place < offers.size(); ++place) {
      Offer& offer = *static_cast<Offer*>(offers[place]);
      Group*& group = groups[offer.colour];
      if (group == nullptr) group = &Ranks::get().add_group();
      (offer.group = group)->members.push_back(whole.members[place]);
    }
  };
  Recorder::here().record(Call::kSplit, whole, 0, colour,
                          [&] { Ranks::get().meet(whole, &mine, divide); });
  if (mine.group == nullptr) mine.group = &Ranks::get().add_group();  // The tape is playing.
  Recorder::here().made(*mine.group);
  *part = reinterpret_cast<MPI_Comm>(mine.group);
  return MPI_SUCCESS;
}

int tell(int value, int* out) {
  *out = value;
  Recorder::here().tape().pass(out, sizeof(int));
  return MPI_SUCCESS;
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming, readability-named-parameter)
int MPI_Isend(const void* buf, int count, MPI_Datatype, int dest, int tag, MPI_Comm comm,
              MPI_Request* request) {
  return post(Call::kSend, const_cast<void*>(buf), count, dest, tag, comm, request);
}

int MPI_Irecv(void* buf, int count, MPI_Datatype, int source, int tag, MPI_Comm comm,
              MPI_Request* request) {
  return post(Call::kReceive, buf, count, source, tag, comm, request);
}

// A simulated message moves by itself, and nothing depends on this call's answer.
int MPI_Iprobe(int, int, MPI_Comm, int*, MPI_Status*) { return MPI_SUCCESS; }

int MPI_Waitall(int, MPI_Request* array_of_requests, MPI_Status*) {
  const auto tag =
      static_cast<int>(reinterpret_cast<char*>(array_of_requests[0]) - requests_by_tag.data());
  Recorder::here().record(
      Call::kWait, Ranks::get().world(), 0, 0, [&] { Ranks::get().wait(tag); }, nullptr, tag);
  return MPI_SUCCESS;
}

int MPI_Allreduce(const void*, void* recvbuf, int count, MPI_Datatype, MPI_Op op, MPI_Comm comm) {
  const auto reduce = [&](const Offers& offers) {
    auto* const total = static_cast<double*>(offers[0]);
    for (void* const offer : std::span(offers).subspan(1)) {
      std::transform(total, total + count, static_cast<double*>(offer), total,
                     [&](double a, double b) { return op == MPI_SUM ? a + b : std::max(a, b); });
    }
    for (void* const offer : std::span(offers).subspan(1))
      std::copy_n(total, count, static_cast<double*>(offer));
  };
  Recorder::here().record(
      Call::kReduce, group_of(comm), 8L * count, 0,
      [&] { Ranks::get().meet(group_of(comm), recvbuf, reduce); }, recvbuf);
  return MPI_SUCCESS;
}

int MPI_Bcast(void* buffer, int count, MPI_Datatype, int root, MPI_Comm comm) {
  const auto copy = [&](const Offers& offers) {
    for (void* const offer : offers) std::memmove(offer, offers[root], count);
  };
  Recorder::here().record(
      Call::kBroadcast, group_of(comm), count, root,
      [&] { Ranks::get().meet(group_of(comm), buffer, copy); }, buffer);
  return MPI_SUCCESS;
}

int MPI_Comm_dup(MPI_Comm comm, MPI_Comm* newcomm) { return split(comm, -1, newcomm); }

int MPI_Comm_split(MPI_Comm comm, int color, int, MPI_Comm* newcomm) {
  return split(comm, color, newcomm);
}

// Each node has one rank.
int MPI_Comm_split_type(MPI_Comm comm, int, int key, MPI_Info, MPI_Comm* newcomm) {
  return split(comm, key, newcomm);
}

int MPI_Comm_rank(MPI_Comm comm, int* rank) {
  return tell(group_of(comm).place_of(Ranks::get().running()), rank);
}

int MPI_Comm_size(MPI_Comm comm, int* size) {
  return tell(static_cast<int>(group_of(comm).members.size()), size);
}

int MPI_Comm_set_errhandler(MPI_Comm, MPI_Errhandler) { return MPI_SUCCESS; }
int MPI_Comm_free(MPI_Comm*) { return MPI_SUCCESS; }
// NOLINTEND(readability-identifier-naming, readability-named-parameter)
