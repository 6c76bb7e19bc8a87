#ifndef GR_DSTC_BLOCKS_TRELLIS_SOURCE_H
#define GR_DSTC_BLOCKS_TRELLIS_SOURCE_H

#include <gnuradio/block.h>
#include <gr-dstc/blocks/code.h>

namespace gr::dstc
{

//! Bytes to the frames that Trellis Relays listen for. See docs/trellis-blocks.md.
class DSTC_BLOCK_API trellis_source : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<trellis_source>;

    //! A packet that is marked with `length_tag` starts a new frame.
    static sptr make(const code::sptr &code, double snr_db, const std::string &length_tag = "");

    virtual void set_snr_db(double snr_db) = 0;
};

} // namespace gr::dstc

#endif
