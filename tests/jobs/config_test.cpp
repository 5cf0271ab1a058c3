#include <gmock/gmock.h>

#include "cli/command_line.h"
#include "jobs/config.h"
#include "support/refusal.h"

namespace wbary::jobs {
namespace {

JobRequest configured(const std::string& text, std::vector<const char*> flags = {}) {
  flags.insert(flags.begin(), {"wbary", "barycenter"});
  GivenSettings settings = cli::parse_command_line(static_cast<int>(flags.size()), flags.data())
                               .settings.value_or(GivenSettings(kInspect));
  apply_config(settings, text, "c.toml", "/jobs");
  return request_of(settings);
}

TEST(Config, FlagsWinAndPathsAreRelativeToTheFile) {
  const JobRequest request = configured(
      "inputs = ['a.npy', '/b.npy']\nmax_rounds = 5\ntol = 1\nepsilon = 2\ngraph = 'ring'\ncost = "
      "'c.npy'\nweights = [1, 2.5]\ninvert = true",
      {"--tol", "1e-3", "--reg", "0.5", "--invert=false"});
  EXPECT_THAT(request.inputs, testing::ElementsAre("/jobs/a.npy", "/b.npy"));
  EXPECT_EQ(request.accuracy.max_rounds, 5);
  EXPECT_EQ(request.accuracy.tol, 1e-3);
  EXPECT_FALSE(request.accuracy.epsilon);
  EXPECT_FALSE(request.reading.rules.invert);
  EXPECT_EQ(request.network.graph, "ring");
  EXPECT_EQ(request.problem.cost_file, "/jobs/c.npy");
  EXPECT_THAT(request.problem.weights, testing::ElementsAre(1, 2.5));
}

TEST(Config, TheStoredFormReadsBackAsItself) {
  const std::string stored = to_config(configured(
      "", {"/a \"b\"\\é\n.npy", "--reg", "2e28", "--block", "7", "--points", "-o", "x.h5"}));
  EXPECT_EQ(to_config(configured(stored)), stored);
  EXPECT_EQ(configured(stored).inputs.at(0), "/a \"b\"\\é\n.npy");
  EXPECT_EQ(configured(stored).accuracy.reg, 2e28);
  EXPECT_FALSE(configured(stored).output.result);
}

TEST(Config, RefusesByLineAndKey) {
  EXPECT_REFUSED(configured("\nregg = 1"),
                 "c.toml: line 2: 'regg' is not a setting of barycenter; those are inputs");
  EXPECT_REFUSED(configured("reg = '1'"), "'reg' must be a number");
  EXPECT_REFUSED(configured("graph = ''"), "not left empty");
  EXPECT_REFUSED(configured("reg =\u00a01"), "no-break space");
  EXPECT_REFUSED(configured("invert = 1"), "true or false");
  EXPECT_REFUSED(configured("method = 3"), "must be text");
  EXPECT_REFUSED(configured("max-rounds = 1\nmax_rounds = 2"), "set twice");
  EXPECT_REFUSED(configured("reg = 0,5"), "line 1, column 8: 'reg = 0,5' is not valid TOML");
  EXPECT_REFUSED(configured("seed = 1.5"), "line 1: 'seed' is '1.5': expected a whole number");
}

}  // namespace
}  // namespace wbary::jobs
