// The exports of `align`, which keep the form of its inputs where they can.
#pragma once

#include "jobs/inputs.h"
#include "problem/space/space.h"

namespace wbary::jobs {

class AlignExports {
 public:
  /// Takes the exports out of the request, until `check` has turned folders into their files.
  explicit AlignExports(Job& job)
      : job_(job), asked_(std::exchange(job.request.output.exports, {})) {}

  bool any() const { return !asked_.empty(); }
  /// Refuses what could not be written. It refers to `inputs`. Collective.
  void check(Inputs& inputs, const Share& share, const RankLayout& rank_layout);
  /// Of the preview or an export. `first_rows` has each measure's among the aligned ones, and then
  /// their number. On the root.
  std::string content_of(const io::Store& stored, const std::string& path,
                         std::span<const std::size_t> first_rows) const;

 private:
  enum class Form { kResult, kArray, kTable, kPicture };
  struct File {
    std::string path;
    Form form = Form::kResult;
    std::size_t measure = 0;
    bool is_all = true;  ///< Otherwise it has only that measure's rows.
  };

  /// On the root.
  void plan(const std::string& path, Inputs& inputs);
  Form form_of(std::size_t measure) const;
  /// Those of the inputs, if they are not in the usual order.
  std::vector<std::string> axes() const;
  /// The shape of a measure's file. Nothing unless it has just so many values.
  std::optional<Shape> own_shape(std::size_t measure, std::size_t values) const;

  Job& job_;
  std::vector<std::string> asked_;
  std::vector<File> files_;
  std::vector<std::string> sources_;           ///< Each measure's file, if it has one.
  std::vector<std::vector<double>> pictures_;  ///< Of each picture, what `picture_of` needs.
  io::TableOptions table_;
};

}  // namespace wbary::jobs
