#include "jobs/flags.h"

#include <algorithm>
#include <array>
#include <cmath>

#include "base/text.h"
#include "jobs/request.h"

namespace wbary::jobs {
namespace {

using enum Type;
constexpr unsigned kPairwise = kTransport | kDistances;
constexpr unsigned kSolvers = kBarycenter | kPairwise;
constexpr unsigned kReaders = kSolvers | kAlign | kKMeans;
constexpr std::string_view kOutput = "Output";
constexpr std::string_view kRunning = "Running";

constexpr std::array kCommands{
    CommandInfo{kBarycenter, "barycenter", "INPUT",
                "The barycenter of a stack, a folder, or one measure a file"},
    CommandInfo{kTransport, "transport", "A_B", "Optimal transport from measure A to measure B"},
    CommandInfo{kDistances, "distances", "INPUT",
                "The matrix of transport costs between all measures"},
    CommandInfo{kAlign, "align", "INPUT", "Move each group's rows onto the groups' barycenter"},
    CommandInfo{kKMeans, "kmeans", "INPUT", "Cluster measures, with barycenters as the centres"},
    CommandInfo{kInspect, "inspect", "RESULT", "Describe a result file"},
    CommandInfo{kGenerate, "generate", "KIND",
                "Make inputs: shapes, gaussians, synthetic, volumes or posteriors"},
};

constexpr std::array<std::optional<bool>, 3> kAutoYesNo{std::nullopt, true, false};
constexpr std::array<std::optional<char>, 5> kDelimiters{std::nullopt, ',', ';', '\t', ' '};
constexpr std::array<std::optional<char>, 3> kDecimalMarks{std::nullopt, '.', ','};

std::optional<bool> yes_or_no(const Given& given) {
  if (std::holds_alternative<bool>(given.value)) return given.is_on();
  return kAutoYesNo.at(given.choice({"auto", "yes", "no"}));
}

void put_saved(JobRequest& request, const Given& given) {
  using Items = std::map<std::string, bool*>;
  DetailRequest& detail = request.detail;
  // A pair's duals are always stored.
  const bool pair = request.command() != kBarycenter;
  const Items known = pair ? Items{{"plan", &detail.plan},
                                   {"sparse-plan", &detail.sparse_plan},
                                   {"map", &detail.map},
                                   {"duals", &detail.duals}}
                           : Items{{"estimates", &detail.estimates},
                                   {"duals", &detail.duals},
                                   {"embedding", &detail.embedding}};
  for (const std::string& item : given.items()) {
    if (!known.contains(item))
      given.reject(pair ? "transport can store plan, sparse-plan, map and duals"
                        : "barycenter can store estimates, duals and embedding");
    *known.at(item) = true;
  }
}

void put_epsilon(JobRequest& request, const Given& given) {
  const std::optional<double> share = given.share();
  request.accuracy.epsilon = share ? *share : given.positive();
  request.accuracy.relative = share.has_value();
}

void put_method(JobRequest& request, const Given& given) {
  MethodRequest& method = request.method;
  method.name = given.text();
  if (request.command() == kBarycenter) {
    method.barycenter = static_cast<BarycenterMethod>(
        given.choice({"auto", "apdgcd", "apdrcd", "ibp", "exact", "quantiles"}));
  } else if (request.command() == kAlign) {
    given.choice({"auto", "smooth", "exact"});
  } else {
    method.pair = static_cast<TransportMethod>(given.choice(
        {"auto", "exact", "apdgcd", "apdrcd", "apdagd", "apdamd", "sinkhorn", "greenkhorn"}));
  }
}

void put_block(JobRequest& request, const Given& given) {
  const std::optional<double> share = given.share();
  request.method.block = share ? Block{std::nullopt, *share} : Block{given.integer(1)};
}

void put_graph(JobRequest& request, const Given& given) {
  request.network.graph = given.text();
  request.network.graph_is_file = given.is_path();
}

void put_link_failure(JobRequest& request, const Given& given) {
  const double chance = request.network.link_failure = given.real();
  if (chance < 0 || chance >= 1) given.reject("it must be at least 0 and below 1");
}

void put_weights(JobRequest& request, const Given& given) {
  if (given.is_path()) {
    request.problem.weights_file = given.text();
  } else {
    request.problem.weights = given.reals();
  }
}

void put_cost(JobRequest& request, const Given& given) {
  if (given.is_path()) {
    request.problem.cost_file = given.text();
  } else if (given.text() == "geodesic") {
    request.problem.space.geodesic = true;
  } else if (given.text() != "auto") {
    request.problem.space.cost =
        static_cast<Metric>(std::ranges::find(kMetricNames, given.text()) - kMetricNames.begin());
  }
}

void put_periodic(JobRequest& request, const Given& given) {
  std::vector<std::size_t>& axes = request.problem.space.periodic.emplace();
  if (given.text() == "all") return;
  for (const std::string& item : given.items()) {
    const std::int64_t axis = parse_integer(item).value_or(-1);
    if (axis < 0) given.reject("expected all, or axes counted from 0, such as 0,2");
    axes.push_back(static_cast<std::size_t>(axis));
  }
}

void put_resize(JobRequest& request, const Given& given) {
  for (const double length : given.reals()) {
    if (!(length >= 1 && length < 1e9 && length == std::floor(length)))
      given.reject("expected whole numbers, such as 240,320");
    request.reading.rules.resize.push_back(static_cast<std::size_t>(length));
  }
}

void put_interval(JobRequest& request, const Given& given) {
  request.checkpoint.seconds = given.real();
  if (request.checkpoint.seconds < 0) given.reject("it must not be negative");
}

void put_amount(JobRequest& request, const Given& given) {
  request.amount = given.real();
  if (request.amount < 0 || request.amount > 1) given.reject("it must be from 0 to 1");
}

void put_free_support(JobRequest& request, const Given& given) {
  request.problem.space.free_support = given.integer(1, 1 << 30);
}

void put_exports(JobRequest& request, const Given& given) {
  request.output.exports = given.paths();
}
void put_tol(JobRequest& request, const Given& given) { request.accuracy.tol = given.positive(); }
void put_max_rounds(JobRequest& request, const Given& given) {
  request.accuracy.max_rounds = given.integer(0);
}

// clang-format off
constexpr std::array kFlags{
    Flag{"inputs", kPaths, kReaders | kInspect, "", "", "", "",
         [](JobRequest& r, const Given& v) { r.inputs = v.paths(); }},
    Flag{"kind", kWord, kGenerate, "", "", "", "",
         [](JobRequest& r, const Given& v) { r.sample.kind = v.text(); }},

    Flag{"output", kPath, kReaders, kOutput, "OUT.h5", "", "The result file",
         [](JobRequest& r, const Given& v) { r.output.result = v.text(); }},
    Flag{"output", kPath, kGenerate, kOutput, "OUT", "", "FILE.h5, FILE.npy, or FOLDER/ for one file a measure",
         [](JobRequest& r, const Given& v) { r.output.result = v.text(); }},
    Flag{"overwrite", kSwitch, kReaders | kInspect | kGenerate, kOutput, "", "", "Also replace files that wbary did not write, but never an input",
         [](JobRequest& r, const Given& v) { r.output.overwrite = v.is_on(); }},
    Flag{"preview", kPath, kReaders | kInspect, kOutput, "FILE.png", "", "A picture of the result",
         [](JobRequest& r, const Given& v) { r.output.preview = v.text(); }},
    Flag{"export", kPaths, kBarycenter | kDistances | kInspect, kOutput, "FILE", "", "Also write it in the format that the name ends in", put_exports},
    Flag{"export", kPaths, kTransport, kOutput, "FILE", "", "With ‹points› and two pictures: write A in B's colours", put_exports},
    Flag{"export", kPaths, kAlign, kOutput, "FILE|FOLDER/", "", "The aligned table, picture or .npy array; or a folder, for one file an input", put_exports},
    Flag{"export", kPaths, kKMeans, kOutput, "FILE", "", "The labels as .csv or .tsv, or else the centres", put_exports},
    Flag{"units", kWord, kBarycenter | kInspect, kOutput, "UNITS", "mass", "Of exported arrays: mass, which sums to 1, or input",
         [](JobRequest& r, const Given& v) { r.output.in_input_units = v.choice({"mass", "input"}) == 1; }},
    Flag{"inputs-to", kPath, kInspect, kOutput, "FILE.h5", "", "Copy the job's measures there, as wbary read them",
         [](JobRequest& r, const Given& v) { r.output.inputs_to = v.text(); }},
    Flag{"count", kInteger, kInspect, kOutput, "M", "", "Copy only the first M",
         [](JobRequest& r, const Given& v) { r.count = v.integer(1); }},
    Flag{"json", kSwitch, kInspect, kOutput, "", "", "Print one JSON object",
         [](JobRequest& r, const Given& v) { r.output.json = v.is_on(); }},
    Flag{"save", kList, kBarycenter, "Detail", "LIST", "", "Also store estimates, duals, embedding", put_saved},
    Flag{"save", kList, kTransport, "Detail", "LIST", "", "Also store plan, sparse-plan, map", put_saved},
    Flag{"frames", kInteger, kBarycenter, "Detail", "N", "", "Also N barycenters along the path through the inputs",
         [](JobRequest& r, const Given& v) { r.series.frames = v.integer(2, 4096); }},
    Flag{"check-every", kInteger, kBarycenter | kTransport, "Detail", "N", "", "Add to the history every N rounds",
         [](JobRequest& r, const Given& v) { r.detail.check_every = v.integer(1); }},

    Flag{"reg", kReal, kKMeans | kSolvers, "Accuracy", "G", "", "Regularization in the cost's units (default: about one step's cost)",
         [](JobRequest& r, const Given& v) { r.accuracy.reg = v.positive(); }},
    Flag{"keep-blur", kSwitch, kBarycenter, "Accuracy", "", "", "Leave the blur of the default ‹reg› in the barycenter",
         [](JobRequest& r, const Given& v) { r.detail.blur = v.is_on(); }},
    Flag{"epsilon", kRealOrShare, kSolvers, "Accuracy", "E|P%", "", "Instead of ‹reg›: run until the bounds are within E, or P% of the cost", put_epsilon},
    Flag{"tol", kReal, kSolvers, "Accuracy", "T", "1e-6", "Stop at this L1 disagreement or marginal error", put_tol},
    Flag{"tol", kReal, kAlign, "Accuracy", "T", "1e-4", "For the exact method: stop when a round gains less than this share of the cost", put_tol},
    Flag{"tol", kReal, kKMeans, "Accuracy", "T", "1e-6", "That of each centre's barycenter", put_tol},
    Flag{"max-rounds", kInteger, kSolvers, "Accuracy", "N", "", "Stop unconverged at round N (default: 100,000 sweeps)", put_max_rounds},
    Flag{"max-rounds", kInteger, kAlign | kKMeans, "Accuracy", "N", "1000", "Stop unconverged at round N", put_max_rounds},

    Flag{"method", kWord, kBarycenter, "Method", "NAME", "auto", "auto (quantiles on a long line, else apdgcd), apdgcd, apdrcd or ibp; on a line also exact or quantiles", put_method},
    Flag{"method", kWord, kPairwise, "Method", "NAME", "auto", "auto (within 1%), exact, apdgcd, apdrcd, apdagd, apdamd, sinkhorn or greenkhorn", put_method},
    Flag{"method", kWord, kAlign, "Method", "NAME", "auto", "auto (exact for one column, else smooth), smooth or exact", put_method},
    Flag{"block", kList, kSolvers, "Method", "N|P%", "100%", "Coordinates updated in a round", put_block},
    Flag{"steps", kWord, kSolvers, "Method", "RULE", "auto", "auto, scaled, or the paper's lipschitz",
         [](JobRequest& r, const Given& v) { r.method.steps = static_cast<Steps>(v.choice({"auto", "scaled", "lipschitz"})); }},
    Flag{"start", kWord, kSolvers, "Method", "HOW", "auto", "warm (from a larger reg), cold or auto",
         [](JobRequest& r, const Given& v) { r.method.warm_start = kAutoYesNo.at(v.choice({"auto", "warm", "cold"})); }},
    Flag{"seed", kInteger, kKMeans | kSolvers | kGenerate, "Method", "N", "0", "Seed of every random choice",
         [](JobRequest& r, const Given& v) { r.seed = v.integer(0); }},

    Flag{"graph", kWordOrPath, kBarycenter, "Network", "NAME|FILE", "auto",
         "auto, complete, tree, ring, path, star, grid, hypercube, random-regular:D, erdos-renyi:P, directed-ring, random-directed:D, or an edge list, DOT or GraphML file", put_graph},
    Flag{"gossip", kList, kBarycenter, "Network", "K|auto", "", "Exchanges a round (default: auto with ‹graph› auto or a directed graph, else 1)",
         [](JobRequest& r, const Given& v) { r.network.gossip = v.text() == "auto" ? 0 : v.integer(1, 1000); }},
    Flag{"link-failure", kReal, kBarycenter, "Network", "P", "0", "Chance that an edge is down in a round", put_link_failure},
    Flag{"local", kSwitch, kBarycenter, "Network", "", "", "Each rank lists and reads its own inputs, which stay on it",
         [](JobRequest& r, const Given& v) { r.network.is_local = v.is_on(); }},
    Flag{"compress", kInteger, kBarycenter, "Network", "BITS", "", "Send 4, 8 or 16 bits a value",
         [](JobRequest& r, const Given& v) { r.network.compress = 4 << v.choice({"4", "8", "16"}); }},

    Flag{"against", kPaths, kDistances, "Problem", "INPUT", "", "Find the cost from each input to each of these",
         [](JobRequest& r, const Given& v) { r.against = v.paths(); }},
    Flag{"weights", kListOrPath, kBarycenter | kAlign, "Problem", "LIST|FILE", "", "One weight a measure (default: equal, or with ‹group-by› the groups' sizes)", put_weights},
    Flag{"clusters", kInteger, kKMeans, "Problem", "K", "", "How many clusters",
         [](JobRequest& r, const Given& v) { r.clusters = v.integer(1); }},
    Flag{"amount", kReal, kAlign, "Problem", "T", "", "Move this share of the way (default: 1, or as in the fit)", put_amount},
    Flag{"using", kPath, kAlign | kKMeans, "Problem", "FIT.h5", "", "Apply this earlier result to the inputs",
         [](JobRequest& r, const Given& v) { r.fit = v.text(); }},
    Flag{"free-support", kInteger, kAlign | kKMeans, "Problem", "N", "", "The points of a barycenter of clouds (default: about the largest cloud's)", put_free_support},
    Flag{"cost", kWordOrPath, kKMeans | kSolvers, "Problem", "NAME|FILE", "auto", "auto (sqhaversine between latitudes and longitudes, else sqeuclidean), those two, euclidean, cityblock, haversine, geodesic with ‹mesh›, or an array file", put_cost},
    Flag{"spacing", kList, kKMeans | kSolvers, "Problem", "H[,H...]", "", "The grid's step (default: the longest axis spans [0, 1])",
         [](JobRequest& r, const Given& v) { r.problem.space.spacing = v.reals(); }},
    Flag{"support", kPath, kKMeans | kSolvers, "Problem", "FILE", "", "The barycenter's points, one a row; without ‹points›, the measures' too",
         [](JobRequest& r, const Given& v) { r.problem.support_file = v.text(); }},
    Flag{"mesh", kPath, kKMeans | kSolvers, "Problem", "FILE", "",
         "Each measure has a value for each of its vertices, and mass moves along its edges",
         [](JobRequest& r, const Given& v) { r.problem.mesh_file = v.text(); }},
    Flag{"mask", kPath, kKMeans | kSolvers, "Problem", "FILE", "",
         "Only the cells where it is not 0 hold mass, in the inputs and in the result",
         [](JobRequest& r, const Given& v) { r.problem.mask_file = v.text(); }},
    Flag{"points", kSwitch, kReaders, "Problem", "", "", "Each input lists points, one a row",
         [](JobRequest& r, const Given& v) { r.reading.rules.points = v.is_on(); }},
    Flag{"mass-column", kList, kReaders, "Problem", "NAME|N", "", "The column of the points' masses, or of a spectrum's",
         [](JobRequest& r, const Given& v) { r.reading.rules.columns.mass = v.text(); }},
    Flag{"columns", kList, kReaders, "Problem", "NAME,...", "", "With ‹points›: the coordinates, as names, numbers, ranges such as PC1:PC30 or patterns such as PC* (default: all but names that end in __)",
         [](JobRequest& r, const Given& v) { r.reading.rules.columns.coordinates = v.text().empty() ? std::vector<std::string>() : v.items(); }},
    Flag{"group-by", kList, kReaders, "Problem", "NAME,...", "", "One table holds all the clouds, and these columns say whose each row is",
         [](JobRequest& r, const Given& v) { r.reading.rules.columns.groups = v.text().empty() ? std::vector<std::string>() : v.items(); }},
    Flag{"grid", kList, kBarycenter, "Problem", "N[,N...]", "", "With ‹points›: the barycenter lies on so many cells along each axis of the bounding box",
         [](JobRequest& r, const Given& v) { r.problem.space.grid = v.reals(); }},
    Flag{"free-support", kInteger, kBarycenter, "Problem", "N", "", "With ‹points›: the barycenter is N points that may lie anywhere (default: as many as the clouds call for)", put_free_support},
    Flag{"standardize", kSwitch, kReaders, "Problem", "", "", "With ‹points›: costs count each coordinate in units of its spread",
         [](JobRequest& r, const Given& v) { r.problem.space.standardize = v.is_on(); }},
    Flag{"periodic", kList, kKMeans | kSolvers, "Problem", "all|AXES", "", "These axes of the grid, counted from 0, wrap around", put_periodic},
    Flag{"unbalanced", kReal, kSolvers, "Problem", "RHO", "", "Keep the masses; creating or destroying mass costs RHO times a KL divergence",
         [](JobRequest& r, const Given& v) { r.model.unbalanced = v.positive(); }},
    Flag{"unbalanced", kReal, kAlign, "Problem", "RHO", "", "Groups may hold their kinds of rows in unlike shares; try 1",
         [](JobRequest& r, const Given& v) { r.unlike_shares = v.positive(); }},
    Flag{"debias", kSwitch, kBarycenter, "Problem", "", "", "Take the regularization's blur out again",
         [](JobRequest& r, const Given& v) { r.model.debias = v.is_on(); }},
    Flag{"debias", kSwitch, kPairwise, "Problem", "", "", "Also find the Sinkhorn divergence",
         [](JobRequest& r, const Given& v) { r.model.debias = v.is_on(); }},

    Flag{"for-each", kList, kSolvers, "Reading", "NAME,...", "", "One solve for each slice along these axes, or for each combination of these columns' values",
         [](JobRequest& r, const Given& v) { r.for_each = v.text().empty() ? std::vector<std::string>() : v.items(); }},
    Flag{"select", kList, kReaders, "Reading", "A:B|LIST", "", "Measures to use, counted from 0 with B excluded, or by name",
         [](JobRequest& r, const Given& v) { r.reading.select = v.text(); }},
    Flag{"transpose", kSwitch, kReaders, "Reading", "", "", "The stack's measures are its columns",
         [](JobRequest& r, const Given& v) { r.reading.transpose = v.is_on(); }},
    Flag{"axes", kList, kReaders, "Reading", "NAME,...", "", "What each axis is: measure, point, coordinate, colour, or any other name for a grid's",
         [](JobRequest& r, const Given& v) { r.reading.axes = v.text().empty() ? std::vector<std::string>() : v.items(); }},
    Flag{"by-position", kSwitch, kReaders, "Reading", "", "", "Match inputs by position, whatever their names and places say",
         [](JobRequest& r, const Given& v) { r.problem.space.by_position = v.is_on(); }},
    Flag{"invert", kSwitch, kKMeans | kSolvers, "Reading", "", "", "Dark pixels carry the mass",
         [](JobRequest& r, const Given& v) { r.reading.rules.invert = v.is_on(); }},
    Flag{"negative", kWord, kReaders, "Reading", "RULE", "error", "error, clip or abs; for a barycenter also split, which averages the two signs apart",
         [](JobRequest& r, const Given& v) { r.reading.rules.negative = static_cast<Negative>(v.choice({"error", "clip", "abs", "split"})); }},
    Flag{"missing", kWord, kReaders, "Reading", "RULE", "error", "For NaN, fill values and empty cells: error or zero",
         [](JobRequest& r, const Given& v) { r.reading.rules.missing_is_zero = v.choice({"error", "zero"}) == 1; }},
    Flag{"resize", kList, kKMeans | kSolvers, "Reading", "N,N[,N]", "", "Bring every measure to this shape, rows first", put_resize},
    Flag{"colour", kSwitch, kBarycenter, "Reading", "", "", "Each of red, green and blue is a measure",
         [](JobRequest& r, const Given& v) { r.series.colour = v.is_on(); }},
    Flag{"delimiter", kWord, kReaders, "Reading", "NAME", "auto", "In input tables: comma, semicolon, tab or space",
         [](JobRequest& r, const Given& v) { r.reading.table.delimiter = kDelimiters.at(v.choice({"auto", "comma", "semicolon", "tab", "space"})); }},
    Flag{"decimal", kWord, kReaders, "Reading", "NAME", "auto", "In tables: point or comma",
         [](JobRequest& r, const Given& v) { r.reading.table.decimal = kDecimalMarks.at(v.choice({"auto", "point", "comma"})); }},
    Flag{"header", kWord, kReaders, "Reading", "yes|no", "auto", "Whether an input table's first row of numbers is a header",
         [](JobRequest& r, const Given& v) { r.reading.table.header = yes_or_no(v); }},
    Flag{"labels", kWord, kReaders, "Reading", "yes|no", "auto", "Whether its first column of numbers is an index or an axis",
         [](JobRequest& r, const Given& v) { r.reading.table.labels = yes_or_no(v); }},

    Flag{"count", kInteger, kGenerate, "Size", "M", "", "How many measures",
         [](JobRequest& r, const Given& v) { r.count = v.integer(1); }},
    Flag{"size", kInteger, kGenerate, "Size", "N", "", "Cells along each axis, or draws",
         [](JobRequest& r, const Given& v) { r.sample.size = v.integer(1); }},
    Flag{"foreground", kReal, kGenerate, "Size", "SHARE", "0.1", "synthetic: the square's share of the area",
         [](JobRequest& r, const Given& v) { r.sample.foreground = v.real(); }},

    Flag{"config", kPath, kReaders | kGenerate, kRunning, "FILE", "", "Settings from a TOML file or an earlier result; flags win", [](JobRequest& r, const Given& v) { r.config = v.text(); }},
    Flag{"split", kWord, kBarycenter, kRunning, "WHEN", "auto", "Spare ranks share the measures: auto, always or never",
         [](JobRequest& r, const Given& v) { r.network.split = static_cast<Split>(v.choice({"auto", "always", "never"})); }},
    Flag{"checkpoint", kPath, kKMeans | kBarycenter | kDistances, kRunning, "FILE", "", "Save the run there at intervals, and if it stops unconverged",
         [](JobRequest& r, const Given& v) { r.checkpoint.save = v.text(); }},
    Flag{"checkpoint-every", kReal, kKMeans | kBarycenter | kDistances, kRunning, "SECONDS", "600", "The interval", put_interval},
    Flag{"resume", kPath, kKMeans | kBarycenter | kDistances, kRunning, "FILE", "", "Continue from a checkpoint",
         [](JobRequest& r, const Given& v) { r.checkpoint.resume = v.text(); }},
    Flag{"threads", kInteger, kReaders, kRunning, "N", "", "Threads a rank (default: its share of the cores)",
         [](JobRequest& r, const Given& v) { r.threads = static_cast<int>(v.integer(0, 1024)); }},
    Flag{"quiet", kSwitch, kReaders | kGenerate, kRunning, "", "", "Print only warnings and errors",
         [](JobRequest& r, const Given& v) { r.output.quiet = v.is_on(); }},
};
// clang-format on

}  // namespace

std::span<const CommandInfo> commands() { return kCommands; }
const CommandInfo& info_of(Command command) {
  return *std::ranges::find(kCommands, command, &CommandInfo::command);
}

bool Flag::incidental() const { return group == kOutput || group == kRunning; }
std::span<const Flag> flags() { return kFlags; }

bool Flag::is_about_iterating() const {
  constexpr std::array<std::string_view, 8> kNames{"reg",   "epsilon", "tol",   "max-rounds",
                                                   "block", "steps",   "start", "check-every"};
  return std::ranges::find(kNames, name) != kNames.end();
}

const Flag* find_flag(std::string_view name, Command command) {
  const auto* found = std::ranges::find_if(kFlags, [&](const Flag& flag) {
    return flag.name == name && (flag.commands & command) != 0;
  });
  return found == kFlags.end() ? nullptr : found;
}

}  // namespace wbary::jobs
