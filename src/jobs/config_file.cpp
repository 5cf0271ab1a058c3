#include <filesystem>

#include "base/refuse.h"
#include "io/byte_stream.h"
#include "jobs/job.h"
#include "network/root.h"

namespace wbary::jobs {

// The root reads the config, so that other hosts need not see it.
void read_config(Settings& settings, const Communicator& comm) {
  if (!settings.has("config")) return;
  const std::string path = settings.text("config");
  std::string text;
  on_root(comm, [&] {
    if (!io::ByteStream(path).peek(4).starts_with("\x89HDF")) {
      text = io::read_text(path);
      return;
    }
    io::Attributes attributes = io::open_result(path).attributes("/");
    const auto* stored = std::get_if<std::string>(&attributes["config"]);
    if (stored == nullptr) refuse("{}: the result has no config", path);
    text = *stored;
  });
  comm.broadcast(text);
  apply_config(settings, text, path, std::filesystem::path(path).parent_path().string());
}

}  // namespace wbary::jobs
