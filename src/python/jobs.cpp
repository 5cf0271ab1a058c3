#include "base/refuse.h"
#include "base/text.h"
#include "io/geotiff.h"
#include "io/results/replacing.h"
#include "jobs/config.h"
#include "jobs/job.h"
#include "jobs/outputs.h"
#include "jobs/views.h"
#include "network/ranks.h"
#include "network/root.h"
#include "python/watch.h"

namespace wbary::python {
namespace {

using io::MemoryStore;
using Node = MemoryStore::Node;
using Texts = std::vector<std::string>;

/// As `wbary._containers.Held`: a label, values, the value of white, whether it is one measure even
/// when alone, and its `Labels` or None.
using Held = std::tuple<std::string, Doubles, std::optional<double>, bool, py::object>;

ArrayInfo info_of(const Held& held) {
  const auto& [label, values, white, whole, labels] = held;
  ArrayInfo info{label, shape_of(values),
                 whole ? ArrayInfo::Kind::kMeasure : ArrayInfo::Kind::kArray, white};
  if (labels.is_none()) return info;
  using Reals = std::vector<double>;
  for (const py::handle each : labels.attr("dimensions")) {
    auto [name, units, ticks, names] =
        each.cast<std::tuple<std::string, std::string, Reals, Texts>>();
    info.dimensions.push_back(
        {std::move(name), std::move(units), std::move(ticks), std::move(names)});
  }
  info.is_table = !labels.attr("texts").is_none();
  if (info.is_table) info.texts = labels.attr("texts").cast<decltype(info.texts)>();
  info.title = labels.attr("title").cast<std::string>();
  info.notes = labels.attr("notes").cast<Texts>();
  info.cell_sizes = labels.attr("cell_sizes").cast<Reals>();
  info.orientation = labels.attr("orientation").cast<Reals>();
  if (!info.orientation.empty())
    info.kind = info.shape.size() > 3 ? ArrayInfo::Kind::kSeries : ArrayInfo::Kind::kMeasure;
  if (labels.attr("is_one").cast<bool>()) info.kind = ArrayInfo::Kind::kMeasure;
  return info;
}

jobs::Command command_named(const std::string& name) {
  const auto found = std::ranges::find(jobs::commands(), name, &jobs::CommandInfo::name);
  if (found == jobs::commands().end()) refuse("{} is no command", name);
  return found->command;
}

/// Whether each setting takes several paths, and its default and help.
py::dict keywords_of(const std::string& command) {
  using enum jobs::Type;
  py::dict table;
  for (const jobs::Flag& flag : jobs::flags()) {
    if ((flag.commands & command_named(command)) == 0 || flag.group.empty()) continue;
    table[py::str(flag.name)] =
        py::make_tuple(flag.type == kPaths, flag.fallback, spelled(flag.help, Spelling::kKeyword));
  }
  return table;
}

/// As `wbary._settings.Value`.
jobs::Given::Value value_of(py::handle value) {
  if (PyBool_Check(value.ptr())) return value.cast<bool>();
  if (PyLong_Check(value.ptr())) return value.cast<std::int64_t>();
  if (PyFloat_Check(value.ptr())) return value.cast<double>();
  if (!PyList_Check(value.ptr())) return value.cast<std::string>();
  if (py::len(value) > 0 && PyFloat_Check(PyList_GET_ITEM(value.ptr(), 0)))
    return value.cast<std::vector<double>>();
  return value.cast<Texts>();
}

/// Returns the result, and for each warning whether it is about
/// convergence, and its pattern.
py::tuple run(const std::string& command, const py::dict& given, const std::vector<Held>& arrays,
              std::map<std::string, std::string> documents, const MemoryStore* fit,
              py::object callback, std::optional<int> fortran_comm) {
  jobs::GivenSettings settings(command_named(command));
  for (const auto& [name, value] : given)
    settings.add(name.cast<std::string_view>(), value_of(value));
  jobs::HeldData held{{}, std::move(documents)};
  if (fit != nullptr) held.results["<using>"] = fit;
  for (const Held& array : arrays)
    held.arrays.try_emplace(std::get<std::string>(array), info_of(array),
                            values_of(std::get<Doubles>(array)));

  MemoryStore store;
  Warnings warnings;
  // With no setting, the work of a round follows from the size of the inputs.
  const bool brief = given.size() == 1 && !arrays.empty() &&
                     settings.all()[0].paths().size() == arrays.size() && arrays.size() < 10 &&
                     std::ranges::all_of(arrays, [](const Held& array) {
                       return std::get<Doubles>(array).size() < 100;
                     });
  Watch watch(std::move(callback), settings.is_chosen("quiet"));
  watch.run(
      [&] {
        const Communicator comm = fortran_comm ? from_fortran(*fortran_comm) : Communicator();
        read_config(settings, comm);
        jobs::Job job{
            request_of(std::move(settings), std::move(held)),
            comm,
            {comm, jobs::Console::Detail::kWarnings, [](auto /*stream*/, auto /*line*/) {}},
            watch.stopping(),
            true,
            std::ref(watch),
            0.1,
            &store,
            comm.size() > 1};
        run_job(job, 1);
        warnings = std::move(job.warnings);
      },
      brief);
  py::list raised;
  for (const auto& [kind, pattern] : warnings)
    raised.append(py::make_tuple(kind == Warning::Kind::kConvergence, as_utf8(pattern)));
  return py::make_tuple(std::move(store), raised);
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

void save_result(const MemoryStore& store, const std::string& path, bool overwrite) {
  jobs::require_no_input_of(store, "", path, "output");
  if (const io::Occupant old = io::occupant_of(path);
      !overwrite && old != io::Occupant::kNothing && !io::is_result(old))
    io::refuse_to_replace(path, "output", "no earlier result");
  io::FileSet files;
  store.save(files.add(path));
  files.commit();
}

void export_result(const MemoryStore& store, const std::string& path, bool in_input_units) {
  jobs::require_no_input_of(store, "", path, "export");
  io::write_atomically(path, jobs::export_of(store, path, in_input_units));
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

}  // namespace

void bind_jobs(py::module_& module) {
  using WithoutGil = py::call_guard<Unlocked>;
  py::class_<MemoryStore>(module, "Store")
      .def_static("load", &MemoryStore::load, WithoutGil())
      .def("save", save_result, WithoutGil())
      .def("export", export_result, WithoutGil())
      .def("preview", [](const MemoryStore& store) { return py::bytes(jobs::preview_of(store)); })
      .def("summary", [](const MemoryStore& store) { return as_utf8(jobs::summary_of(store)); })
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
  using Reals = const std::vector<double>&;
  module.def("map_placement",
             [](Reals scale, Reals tie, Reals matrix, const std::vector<std::uint16_t>& keys,
                Reals numbers, const std::string& text) {
               return io::map_placement(scale, tie, matrix, {keys, numbers, text});
             });
  module.def("keywords", keywords_of);
  module.def("run", run);
}

}  // namespace wbary::python
