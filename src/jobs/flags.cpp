#include "jobs/flags.h"

#include <algorithm>
#include <array>

namespace wbary::jobs {
namespace {

using enum Type;
constexpr unsigned kPairwise = kTransport | kDistances;
constexpr unsigned kSolvers = kBarycenter | kPairwise;
constexpr std::string_view kOutput = "Output";
constexpr std::string_view kRunning = "Running";

constexpr std::array kCommands{
    CommandInfo{kBarycenter, "barycenter", "INPUT",
                "The barycenter of a stack, a folder, or one measure a file"},
    CommandInfo{kTransport, "transport", "A_B", "Optimal transport from measure A to measure B"},
    CommandInfo{kDistances, "distances", "INPUT",
                "The matrix of transport costs between all measures"},
    CommandInfo{kInspect, "inspect", "RESULT", "Describe a result file"},
    CommandInfo{kGenerate, "generate", "KIND",
                "Make inputs: shapes, gaussians, synthetic, volumes or posteriors"},
};

// clang-format off
constexpr std::array kFlags{
    Flag{"inputs", kPaths, kSolvers | kInspect, "", "", "", ""},
    Flag{"kind", kWord, kGenerate, "", "", "", ""},

    Flag{"output", kPath, kSolvers, kOutput, "OUT.h5", "", "The result file"},
    Flag{"output", kPath, kGenerate, kOutput, "OUT", "", "FILE.h5, FILE.npy, or FOLDER/ for one file a measure"},
    Flag{"preview", kPath, kSolvers | kInspect, kOutput, "FILE.png", "", "A picture of the result"},
    Flag{"export", kPaths, kBarycenter | kDistances | kInspect, kOutput, "FILE", "", "Also write it in the format that the name ends in"},
    Flag{"export", kPaths, kTransport, kOutput, "FILE", "", "With --points and two pictures: write A in B's colours"},
    Flag{"units", kWord, kBarycenter | kInspect, kOutput, "UNITS", "mass", "Of exported arrays: mass, which sums to 1, or input"},
    Flag{"inputs-to", kPath, kInspect, kOutput, "FILE.h5", "", "Copy the job's measures there, as wbary read them"},
    Flag{"count", kInteger, kInspect, kOutput, "M", "", "Copy only the first M"},
    Flag{"json", kSwitch, kInspect, kOutput, "", "", "Print one JSON object"},
    Flag{"save", kList, kBarycenter, "Detail", "LIST", "", "Also store estimates, duals"},
    Flag{"save", kList, kTransport, "Detail", "LIST", "", "Also store plan, sparse-plan, map"},
    Flag{"frames", kInteger, kBarycenter, "Detail", "N", "", "Also N barycenters along the path through the inputs"},
    Flag{"check-every", kInteger, kBarycenter | kTransport, "Detail", "N", "", "Add to the history every N rounds"},

    Flag{"reg", kReal, kSolvers, "Accuracy", "G", "", "Regularization in the cost's units (default: about one step's cost)"},
    Flag{"epsilon", kRealOrShare, kSolvers, "Accuracy", "E|P%", "", "Instead of --reg: run until the bounds are within E, or P% of the cost"},
    Flag{"tol", kReal, kSolvers, "Accuracy", "T", "1e-6", "Stop at this L1 disagreement or marginal error"},
    Flag{"max-rounds", kInteger, kSolvers, "Accuracy", "N", "", "Stop unconverged at round N (default: 100,000 sweeps)"},

    Flag{"method", kWord, kBarycenter, "Method", "NAME", "apdgcd", "apdgcd, apdrcd or ibp"},
    Flag{"method", kWord, kPairwise, "Method", "NAME", "auto", "auto (within 1%), exact, apdgcd, apdrcd, apdagd, apdamd, sinkhorn or greenkhorn"},
    Flag{"block", kList, kSolvers, "Method", "N|P%", "100%", "Coordinates updated in a round"},
    Flag{"steps", kWord, kSolvers, "Method", "RULE", "auto", "auto, scaled, or the paper's lipschitz"},
    Flag{"start", kWord, kSolvers, "Method", "HOW", "auto", "warm (from a larger reg), cold or auto"},
    Flag{"seed", kInteger, kSolvers | kGenerate, "Method", "N", "0", "Seed of every random choice"},

    Flag{"graph", kWordOrPath, kBarycenter, "Network", "NAME|FILE", "auto",
         "auto, complete, tree, ring, path, star, grid, hypercube, random-regular:D, erdos-renyi:P, directed-ring, random-directed:D, or an edge list, DOT or GraphML file"},
    Flag{"gossip", kList, kBarycenter, "Network", "K|auto", "", "Exchanges a round (default: auto with --graph auto or a directed graph, else 1)"},
    Flag{"link-failure", kReal, kBarycenter, "Network", "P", "0", "Chance that an edge is down in a round"},
    Flag{"compress", kInteger, kBarycenter, "Network", "BITS", "", "Send 4, 8 or 16 bits a value"},

    Flag{"weights", kListOrPath, kBarycenter, "Problem", "LIST|FILE", "", "One weight a measure (default: equal)"},
    Flag{"cost", kWordOrPath, kSolvers, "Problem", "NAME|FILE", "sqeuclidean", "sqeuclidean, euclidean, cityblock, haversine, or an array file"},
    Flag{"spacing", kList, kSolvers, "Problem", "H[,H...]", "", "The grid's step (default: the longest axis spans [0, 1])"},
    Flag{"support", kPath, kSolvers, "Problem", "FILE", "", "The barycenter's points, one a row; without --points, the measures' too"},
    Flag{"points", kSwitch, kSolvers, "Problem", "", "", "Each input lists points, one a row"},
    Flag{"mass-column", kList, kSolvers, "Problem", "NAME|N", "", "The column of the points' masses, or of a spectrum's"},
    Flag{"columns", kList, kSolvers, "Problem", "NAME,...", "", "With --points: the coordinates (default: all but names that end in __)"},
    Flag{"grid", kList, kBarycenter, "Problem", "N[,N...]", "", "With --points: cells along each axis of the bounding box"},
    Flag{"free-support", kInteger, kBarycenter, "Problem", "N", "", "With --points: the barycenter is N points of equal mass (the default beyond 3-D)"},
    Flag{"standardize", kSwitch, kSolvers, "Problem", "", "", "With --points: costs count each coordinate in units of its spread"},
    Flag{"periodic", kList, kSolvers, "Problem", "all|AXES", "", "These axes of the grid, counted from 0, wrap around"},
    Flag{"unbalanced", kReal, kSolvers, "Problem", "RHO", "", "Keep the masses; creating or destroying mass costs RHO times a KL divergence"},
    Flag{"debias", kSwitch, kBarycenter, "Problem", "", "", "Take the regularization's blur out again"},
    Flag{"debias", kSwitch, kPairwise, "Problem", "", "", "Also find the Sinkhorn divergence"},

    Flag{"select", kList, kSolvers, "Reading", "A:B|LIST", "", "Measures to use, counted from 0, B excluded"},
    Flag{"transpose", kSwitch, kSolvers, "Reading", "", "", "The stack's measures are its columns"},
    Flag{"invert", kSwitch, kSolvers, "Reading", "", "", "Dark pixels carry the mass"},
    Flag{"negative", kWord, kSolvers, "Reading", "RULE", "error", "error, clip or abs"},
    Flag{"missing", kWord, kSolvers, "Reading", "RULE", "error", "For NaN, fill values and empty cells: error or zero"},
    Flag{"resize", kList, kSolvers, "Reading", "N,N[,N]", "", "Bring every measure to this shape, rows first"},
    Flag{"colour", kSwitch, kBarycenter, "Reading", "", "", "Each of red, green and blue is a measure"},
    Flag{"delimiter", kWord, kSolvers, "Reading", "NAME", "auto", "In input tables: comma, semicolon, tab or space"},
    Flag{"decimal", kWord, kSolvers, "Reading", "NAME", "auto", "In tables: point or comma"},
    Flag{"header", kWord, kSolvers, "Reading", "yes|no", "auto", "Whether an input table's first row of numbers is a header"},
    Flag{"labels", kWord, kSolvers, "Reading", "yes|no", "auto", "Whether its first column of numbers is an index or an axis"},

    Flag{"count", kInteger, kGenerate, "Size", "M", "", "How many measures"},
    Flag{"size", kInteger, kGenerate, "Size", "N", "", "Cells along each axis, or draws"},
    Flag{"foreground", kReal, kGenerate, "Size", "SHARE", "0.1", "synthetic: the square's share of the area"},

    Flag{"config", kPath, kSolvers | kGenerate, kRunning, "FILE", "", "Settings from a TOML file or an earlier result; flags win"},
    Flag{"split", kWord, kBarycenter, kRunning, "WHEN", "auto", "Spare ranks share the measures: auto, always or never"},
    Flag{"checkpoint", kPath, kBarycenter | kDistances, kRunning, "FILE", "", "Save the run there at intervals, and if it stops unconverged"},
    Flag{"checkpoint-every", kReal, kBarycenter | kDistances, kRunning, "SECONDS", "600", "The interval"},
    Flag{"resume", kPath, kBarycenter | kDistances, kRunning, "FILE", "", "Continue from a checkpoint"},
    Flag{"threads", kInteger, kSolvers, kRunning, "N", "", "Threads a rank (default: its share of the cores)"},
    Flag{"quiet", kSwitch, kSolvers | kGenerate, kRunning, "", "", "Print only warnings and errors"},
};
// clang-format on

}  // namespace

std::span<const CommandInfo> commands() { return kCommands; }
const CommandInfo& info_of(Command command) {
  return *std::ranges::find(kCommands, command, &CommandInfo::command);
}

bool Flag::incidental() const { return group == kOutput || group == kRunning; }
std::span<const Flag> flags() { return kFlags; }

bool is_about_iterating(std::string_view name) {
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
