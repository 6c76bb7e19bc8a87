// The tags that the blocks pass to each other. docs/blocks.md gives their values.
#ifndef DSTC_BLOCKS_TAGS_H
#define DSTC_BLOCKS_TAGS_H

#include <pmt/pmt.h>

namespace gr::dstc::tags
{

//! Long: the bytes in a frame that is not full.
inline const pmt::pmt_t frame_bytes = pmt::intern("dstc_frame_bytes");

//! Pair (key of the length tag, long): the bytes in a packet whose tag now counts samples.
inline const pmt::pmt_t packet_bytes = pmt::intern("dstc_packet_bytes");

//! Double: the source's amplitude, on the first frame and when it changes.
inline const pmt::pmt_t amplitude = pmt::intern("dstc_amplitude");

//! Tuple (hop, index, gain): a relay's gain, on the first block and when it changes.
inline const pmt::pmt_t relay_gain = pmt::intern("dstc_relay_gain");

//! Tuple (link, c32vector [receiver][transmitter], noise power): a link's gains from here on.
inline const pmt::pmt_t link_gains = pmt::intern("dstc_link_gains");

//! Double: a Delay Injector's true delay, at the start of a burst and when it changes.
inline const pmt::pmt_t delay = pmt::intern("dstc_delay");

} // namespace gr::dstc::tags

#endif
