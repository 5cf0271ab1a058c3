#pragma once

#include <cstdint>
#include <initializer_list>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "jobs/flags.h"
#include "problem/array.h"

namespace wbary::jobs {

/// A command's settings as text, each with where it came from. The getters fall back on the
/// flag's default, and refuse a bad value by naming that place.
class Settings {
 public:
  struct Entry {
    std::vector<std::string> values;
    std::string origin;  ///< Such as "--reg" or "job.toml: line 3: reg".
  };

  explicit Settings(Command command) : command_(command) {}

  Command command() const { return command_; }
  void set(std::string_view name, Entry entry) { entries_[std::string(name)] = std::move(entry); }
  /// Whether it was given, as opposed to defaulted.
  bool has(std::string_view name) const { return entries_.contains(name); }

  /// Whether the user meant it. A stored config lists every default, and those do not count.
  bool is_chosen(std::string_view name) const;

  /// Empty if there is neither a value nor a default.
  std::string text(std::string_view name) const;
  std::vector<std::string> texts(std::string_view name) const;
  bool is_on(std::string_view name) const { return text(name) == "true"; }
  std::optional<double> real(std::string_view name) const;
  std::optional<std::int64_t> integer(std::string_view name, std::int64_t least,
                                      std::int64_t most = INT64_MAX) const;
  /// Numbers with commas between them.
  std::vector<double> reals(std::string_view name) const;
  /// The position of the value among `words`.
  std::size_t choice(std::string_view name, std::initializer_list<std::string_view> words) const;
  /// Whether the value names a file, for settings that may also be a keyword or a list.
  bool is_path(std::string_view name) const;

  /// From now on `label` stands for an array or a text in memory, wherever a file could be named.
  void hold(const std::string& label, ArrayInfo info, ConstValues values) {
    arrays_[label] = {std::move(info), values};
  }
  void hold(const std::string& label, std::string text) { documents_[label] = std::move(text); }
  bool holds(const std::string& label) const {
    return arrays_.contains(label) || documents_.contains(label);
  }
  /// These two are null if it is not held.
  ArrayPtr held_array(const std::string& label) const;
  const std::string* held_text(const std::string& label) const;

  /// Such as "--reg is 'x'".
  std::string introduce(std::string_view name) const;
  [[noreturn]] void reject(std::string_view name, std::string_view reason) const;

 private:
  Command command_;
  std::map<std::string, Entry, std::less<>> entries_;
  std::map<std::string, std::pair<ArrayInfo, ConstValues>> arrays_;
  std::map<std::string, std::string> documents_;
};

/// Adds a TOML text's settings where none is set yet. Its paths are relative to `folder`.
void apply_config(Settings& settings, const std::string& text, const std::string& name,
                  const std::string& folder);
/// The job's settings, defaults included and paths absolute, as TOML that `apply_config` accepts.
/// What is held in memory is left out.
std::string to_config(const Settings& settings);

}  // namespace wbary::jobs
