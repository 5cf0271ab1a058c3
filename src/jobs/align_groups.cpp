#include "jobs/align_groups.h"

#include <filesystem>
#include <set>

#include "base/random.h"

namespace wbary::jobs {
namespace {

/// A file goes by its name without the folder, if that tells the groups apart.
std::vector<std::string> keys_of(const Job& job, const MeasureSource& measures) {
  std::vector<std::string> keys;
  for (const std::size_t choice : {1, 0}) {
    keys.clear();
    for (std::size_t k = 0; k < measures.size(); ++k) {
      const std::vector<std::string> labels = measures.labels(k);
      keys.push_back(!labels.empty()  ? labels[std::min(choice, labels.size() - 1)]
                     : job.own_inputs ? measures.name(k)
                                      : std::to_string(k));
    }
    if (std::set(keys.begin(), keys.end()).size() == measures.size()) return keys;
  }
  if (job.request.reading.rules.columns.is_grouped() && job.own_inputs)
    refuse("two ranks have rows of one group; under ‹group-by› each group must be on one rank");
  return keys;
}

std::string source_of(const MeasureSource& measures, std::size_t measure) {
  if (measures.labels(measure).size() == 1) return "";
  const std::string name = measures.name(measure);
  if (name.starts_with('<')) return std::string(io::GroupMarks::kUnnamed);
  std::error_code ignored;
  return std::filesystem::weakly_canonical(std::filesystem::absolute(name, ignored), ignored);
}

}  // namespace

std::vector<io::GroupMarks> marks_of_groups(const Job& job, const MeasureSource& measures,
                                            const Share& share, const RankLayout& rank_layout) {
  std::vector<double> digests;
  digests.reserve(share.measures.size());
  for (const Measure& group : share.measures)
    digests.push_back(storable(hash_values(1, group.points.coordinates)));
  digests = rank_layout.gather(digests);
  std::vector<io::GroupMarks> marks;
  for (std::string& key : keys_of(job, measures))
    marks.push_back({std::move(key), source_of(measures, marks.size()), digests[marks.size()]});
  return marks;
}

KnownGroups::KnownGroups(const std::vector<io::GroupMarks>& known) : known_(known) {
  for (std::size_t k = 0; k < known.size(); ++k) {
    // Two keys of an earlier release's fit may be spellings of one.
    by_key_[known[k].key] = k;
    by_key_.emplace(key_of(known[k].key), k);
    if (known[k].source != io::GroupMarks::kUnnamed) by_source_.emplace(known[k].source, k);
    by_digest_.emplace(known[k].digest, k);
  }
}

Recognition KnownGroups::find(const io::GroupMarks& marks, std::vector<std::string> labels) const {
  if (!marks.source.empty()) {
    if (const auto same = by_source_.find(marks.source); same != by_source_.end())
      return {same->second};
    if (const auto same = by_digest_.find(marks.digest); same != by_digest_.end())
      return {same->second};
  }
  labels.insert(labels.begin(), marks.key);
  Recognition found;
  for (const std::string& label : labels) {
    auto named = by_key_.find(label);
    if (named == by_key_.end()) named = by_key_.find(key_of(label));
    if (named == by_key_.end()) continue;
    const io::GroupMarks& known = known_[named->second];
    const bool is_unnamed = marks.source == io::GroupMarks::kUnnamed && known.digest != 0;
    if (marks.source.empty() || (known.source.empty() && !is_unnamed)) return {named->second};
    found.has_namesake = true;
  }
  return found;
}

}  // namespace wbary::jobs
