#pragma once

#include "base/buffer.h"

namespace wbary {

/// Sends a vector as its change since it was last sent, in integers of 4, 8 or 16 bits with one
/// 16-bit scale for each 16 values. Sender and receiver add the same to what they hold,
/// so what rounding leaves out is part of the next change.
class Quantizer {
 public:
  /// Logarithmic levels keep small changes beside far larger ones. They need 8 or 16 bits.
  explicit Quantizer(int bits, bool logarithmic = false) : bits_(bits), logarithmic_(logarithmic) {}

  /// The doubles that hold a packet.
  std::size_t packet_size(std::size_t width) const;
  /// Fills `packet`, and applies it to `last_sent`.
  void encode(ConstValues wanted, Values last_sent, Values packet) const;
  void apply(const double* packet, Values last_sent) const;

 private:
  int bits_;
  bool logarithmic_;
};

}  // namespace wbary
