#include "base/refuse.h"
#include "base/text.h"
#include "io/export.h"
#include "io/results/preview.h"
#include "io/results/tones.h"
#include "jobs/job.h"
#include "network/root.h"
#include "python/watch.h"

namespace wbary::python {
namespace {

using io::MemoryStore;
using Node = MemoryStore::Node;
using Texts = std::vector<std::string>;

/// As `wbary._settings.Held`: a label, values, the value of white, whether it is one measure even
/// when alone, and names of the rows and the columns.
using Held = std::tuple<std::string, Doubles, std::optional<double>, bool, Texts, Texts>;

jobs::Command command_named(const std::string& name) {
  const auto found = std::ranges::find(jobs::commands(), name, &jobs::CommandInfo::name);
  if (found == jobs::commands().end()) refuse("{} is no command", name);
  return found->command;
}

/// Each keyword's kind of value, default and help.
py::dict keywords_of(const std::string& command) {
  using enum jobs::Type;
  py::dict table;
  for (const jobs::Flag& flag : jobs::flags()) {
    if ((flag.commands & command_named(command)) == 0 || flag.group.empty()) continue;
    const char* kind = flag.type == kSwitch ? "switch" : flag.type == kPaths ? "paths" : "text";
    table[py::str(flag.name)] = py::make_tuple(kind, flag.fallback, flag.help);
  }
  return table;
}

py::tuple run(const std::string& command, const std::vector<std::pair<std::string, Texts>>& given,
              const std::vector<Held>& arrays, const std::map<std::string, std::string>& documents,
              py::object callback, std::optional<int> fortran_comm) {
  jobs::Settings settings(command_named(command));
  for (const auto& [name, values] : given) settings.set(name, {values, "--" + name});
  for (const auto& [label, values, white, whole, rows, columns] : arrays) {
    settings.hold(label,
                  {.name = label,
                   .shape = shape_of(values),
                   .kind = whole ? ArrayInfo::Kind::kMeasure : ArrayInfo::Kind::kArray,
                   .white = white,
                   .row_names = rows,
                   .column_names = columns},
                  values_of(values));
  }
  for (const auto& [label, text] : documents) settings.hold(label, text);
  MemoryStore store;
  Texts notes;
  const auto keep_notes = [&](jobs::Console::Stream /*stream*/, std::string_view line) {
    if (line.starts_with("note: ")) notes.push_back(as_utf8(std::string(line.substr(6))));
  };
  Watch watch(std::move(callback), settings.is_on("quiet"));
  watch.run([&] {
    const Communicator comm = fortran_comm ? from_fortran(*fortran_comm) : Communicator();
    read_config(settings, comm);
    jobs::Job job{std::move(settings),
                  comm,
                  {comm, false, keep_notes},
                  watch.stop(),
                  true,
                  std::ref(watch),
                  0.1,
                  &store,
                  comm.size() > 1};
    const jobs::Command chosen = job.settings.command();
    chosen == jobs::kBarycenter  ? run_barycenter(job)
    : chosen == jobs::kDistances ? run_distances(job)
                                 : run_transport(job, 1);
  });
  return py::make_tuple(std::move(store), notes);
}

/// Real numbers are shared with `owner`.
py::object values_at(const py::object& owner, const std::string& path) {
  const auto& nodes = owner.cast<const MemoryStore&>().nodes;
  const auto found = nodes.find(path);
  if (found == nodes.end() || found->second.kind == Node::Kind::kGroup) return py::none();
  const Node& node = found->second;
  if (node.kind == Node::Kind::kStrings) return py::cast(node.strings);
  const py::array_t<double> reals(node.shape, node.values.data(), owner);
  return node.kind == Node::Kind::kReals ? py::object(reals) : reals.attr("astype")("int64");
}

py::object attribute_at(const MemoryStore& store, const std::string& path,
                        const std::string& name) {
  const auto node = store.nodes.find(path);
  if (node == store.nodes.end() || !node->second.attributes.contains(name)) return py::none();
  return py::cast(node->second.attributes.at(name));
}

using Pickled = std::map<std::string, std::tuple<int, Shape, Doubles, Texts, io::Attributes,
                                                 std::map<std::size_t, std::string>>>;

Pickled pickle(const MemoryStore& store) {
  Pickled state;
  for (const auto& [path, node] : store.nodes)
    state[path] = {static_cast<int>(node.kind),
                   node.shape,
                   to_numpy(node.values),
                   node.strings,
                   node.attributes,
                   node.scales};
  return state;
}

MemoryStore unpickle(const Pickled& state) {
  MemoryStore store;
  for (const auto& [path, node] : state) {
    const auto& [kind, shape, values, strings, attributes, scales] = node;
    store.nodes[path] = {static_cast<Node::Kind>(kind),
                         shape,
                         {values.data(), values.data() + values.size()},
                         strings,
                         attributes,
                         scales};
  }
  return store;
}

Field field_of(const MemoryStore& store) {
  std::optional<Field> field = jobs::main_field(store);
  if (!field) refuse("the result holds nothing to draw or export");
  return std::move(*field);
}

void export_to(const MemoryStore& store, const std::string& path, bool in_units) {
  const Field field = field_of(store);
  if (in_units && field.tones.factors.empty())
    refuse("the result does not record its inputs' units");
  io::require_exportable(path, field.domain);
  io::export_field(path, in_units ? io::in_input_units(field) : field);
}

}  // namespace

void bind_jobs(py::module_& module) {
  using Unlocked = py::call_guard<py::gil_scoped_release>;
  py::class_<MemoryStore>(module, "Store")
      .def_static("load", &MemoryStore::load, Unlocked())
      .def("save", &MemoryStore::save, Unlocked())
      .def("export", export_to, Unlocked())
      .def("preview",
           [](const MemoryStore& store) { return py::bytes(io::preview_png(field_of(store))); })
      .def("paths",
           [](const MemoryStore& store) {
             Texts paths;
             for (const auto& [path, node] : store.nodes) {
               if (node.kind != Node::Kind::kGroup) paths.push_back(path);
             }
             return paths;
           })
      .def("values", values_at)
      .def("attribute", attribute_at)
      .def("attributes", &MemoryStore::attributes)
      .def(py::pickle(&pickle, &unpickle));
  module.def("keywords", keywords_of);
  module.def("run", run);
}

}  // namespace wbary::python
