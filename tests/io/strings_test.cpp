#include <gtest/gtest.h>
#include <unistd.h>

#include <filesystem>
#include <random>

#include "io/hdf5/h5.h"

namespace wbary::io {
namespace {

std::vector<std::string> random_strings(std::size_t count, std::size_t longest) {
  std::mt19937 random(static_cast<unsigned>(count + longest));
  std::vector<std::string> strings(count);
  for (std::string& text : strings) {
    text.resize(random() % (longest + 1));
    for (char& c : text) c = static_cast<char>('a' + random() % 26);
  }
  return strings;
}

TEST(Strings, TheLibraryReadsBackLongListsOfAnyLengths) {
  const std::string path =
      std::filesystem::temp_directory_path() / ("wbary-strings-" + std::to_string(getpid()));
  std::map<std::string, std::vector<std::string>> lists{{"/few", random_strings(100, 40)},
                                                        {"/empty", random_strings(70000, 0)},
                                                        {"/a/b", random_strings(20000, 40)}};
  // A string that is larger than a collection, and then a last collection of one short string.
  lists["/a/b"].push_back(std::string(200000, 'x') + "é");
  lists["/a/b"].emplace_back("→");
  for (const std::size_t user_block : {0, 512}) {
    h5::File written = h5::File::create(path, path, user_block);
    for (const auto& [name, strings] : lists) {
      written.write(name, strings);
      written.set(name, {{"about", name}});
    }
    written.close();
    const h5::File read = h5::File::open(path);
    for (const auto& [name, strings] : lists) {
      EXPECT_TRUE(read.read_strings(name) == strings) << name << " after " << user_block;
      EXPECT_EQ(std::get<std::string>(read.attributes(name).at("about")), name);
    }
  }
  std::filesystem::remove(path);
}

}  // namespace
}  // namespace wbary::io
