#include <gmock/gmock.h>

#include "cli/command_line.h"
#include "support/refusal.h"

namespace wbary::jobs {
namespace {

Settings configured(const std::string& text, std::vector<const char*> flags = {}) {
  flags.insert(flags.begin(), {"wbary", "barycenter"});
  Settings settings = cli::parse_command_line(static_cast<int>(flags.size()), flags.data())
                          .settings.value_or(Settings(kInspect));
  apply_config(settings, text, "c.toml", "/jobs");
  return settings;
}

TEST(Config, FlagsWinAndPathsAreRelativeToTheFile) {
  const Settings settings = configured(
      "inputs = ['a.npy', '/b.npy']\nmax_rounds = 5\ntol = 1\nepsilon = 2\ngraph = 'ring'\ncost = "
      "'c.npy'\nweights = [1, 2.5]\ninvert = true",
      {"--tol", "1e-3", "--reg", "0.5", "--invert=false"});
  EXPECT_THAT(settings.texts("inputs"), testing::ElementsAre("/jobs/a.npy", "/b.npy"));
  EXPECT_EQ(settings.integer("max-rounds", 0), 5);
  EXPECT_EQ(settings.real("tol"), 1e-3);
  EXPECT_FALSE(settings.has("epsilon"));
  EXPECT_FALSE(settings.is_on("invert"));
  EXPECT_EQ(settings.text("graph"), "ring");
  EXPECT_EQ(settings.text("cost"), "/jobs/c.npy");
  EXPECT_THAT(settings.reals("weights"), testing::ElementsAre(1, 2.5));
}

TEST(Config, TheStoredFormReadsBackAsItself) {
  const std::string stored = to_config(configured(
      "", {"/a \"b\"\\é\n.npy", "--reg", "2e28", "--block", "7", "--points", "-o", "x.h5"}));
  EXPECT_EQ(to_config(configured(stored)), stored);
  EXPECT_EQ(configured(stored).text("inputs"), "/a \"b\"\\é\n.npy");
  EXPECT_EQ(configured(stored).real("reg"), 2e28);
  EXPECT_FALSE(configured(stored).has("output"));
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
  EXPECT_REFUSED(configured("seed = 1.5").integer("seed", 0),
                 "line 1: 'seed' is '1.5': expected a whole number");
}

}  // namespace
}  // namespace wbary::jobs
