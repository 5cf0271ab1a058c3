// The fields of the two NIfTI headers that wbary uses, under the standard's names and at its
// offsets.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace wbary::io {

template <class Real>
using AffineRow = std::array<Real, 4>;

struct Nifti1Header {
  std::int32_t sizeof_hdr;
  std::array<char, 36> unused_to_40;
  std::array<std::int16_t, 8> dim;
  std::array<char, 14> unused_to_70;
  std::int16_t datatype, bitpix, slice_start;
  std::array<float, 8> pixdim;
  float vox_offset, scl_slope, scl_inter;
  std::array<char, 3> unused_to_123;
  char xyzt_units;
  std::array<char, 128> unused_to_252;
  std::int16_t qform_code, sform_code;
  float quatern_b, quatern_c, quatern_d, qoffset_x, qoffset_y, qoffset_z;
  AffineRow<float> srow_x, srow_y, srow_z;
  std::array<char, 16> unused_to_344;
  std::array<char, 4> magic;
};
static_assert(sizeof(Nifti1Header) == 348 && offsetof(Nifti1Header, qform_code) == 252);

#pragma pack(push, 4)
struct Nifti2Header {
  std::int32_t sizeof_hdr;
  std::array<char, 8> magic;
  std::int16_t datatype, bitpix;
  std::array<std::int64_t, 8> dim;
  std::array<char, 24> unused_to_104;
  std::array<double, 8> pixdim;
  std::int64_t vox_offset;
  double scl_slope, scl_inter;
  std::array<char, 152> unused_to_344;
  std::int32_t qform_code, sform_code;
  double quatern_b, quatern_c, quatern_d, qoffset_x, qoffset_y, qoffset_z;
  AffineRow<double> srow_x, srow_y, srow_z;
  std::int32_t slice_code, xyzt_units;
  std::array<char, 36> unused_to_540;
};
#pragma pack(pop)
static_assert(sizeof(Nifti2Header) == 540 && offsetof(Nifti2Header, qform_code) == 344);

enum NiftiType : std::int16_t {
  kNiftiUint8 = 2,
  kNiftiInt16 = 4,
  kNiftiInt32 = 8,
  kNiftiFloat32 = 16,
  kNiftiFloat64 = 64,
  kNiftiInt8 = 256,
  kNiftiUint16 = 512,
  kNiftiUint32 = 768,
  kNiftiInt64 = 1024,
  kNiftiUint64 = 1280,
};

}  // namespace wbary::io
