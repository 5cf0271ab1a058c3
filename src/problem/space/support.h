#pragma once

#include "problem/space/space.h"

namespace wbary {

/// A space in which the user may list the barycenter's points. It reads them, if so.
class ListedSpace : public Space {
 protected:
  explicit ListedSpace(SpaceInputs inputs);

  /// Puts named coordinates in the order of the first measure's. With `may_drop`, it leaves out any
  /// others.
  void match_columns(const std::string& name, std::vector<std::string>& headings, Points& points,
                     bool may_drop);

  std::string support_name_;

 private:
  void read_support(const ArraySource& support);
  /// Puts the support's points in the order of the measures' bins, if both are named.
  void match_rows(const ArrayInfo& support);
};

}  // namespace wbary
