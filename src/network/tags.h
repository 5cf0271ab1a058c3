#pragma once

namespace wbary {

/// The kinds of messages that can be under way at once, as tags of `Communicator::start`.
enum MessageTag : int { kPlainTag, kMixerTag, kCompactTag, kLongSumTag, kAgentTag };

}  // namespace wbary
