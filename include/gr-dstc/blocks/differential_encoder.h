#ifndef GR_DSTC_BLOCKS_DIFFERENTIAL_ENCODER_H
#define GR_DSTC_BLOCKS_DIFFERENTIAL_ENCODER_H

#include <gnuradio/block.h>
#include <gr-dstc/blocks/code.h>

namespace gr::dstc
{

//! Bytes to frames of a cyclic code, one stream for each antenna. See docs/differential.md.
class DSTC_BLOCK_API differential_encoder : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<differential_encoder>;

    //! `snr_db` is the power of the whole network over unit noise. With a `length_tag`, each packet
    //! starts a new frame.
    static sptr make(const code::sptr &code, double snr_db, const std::string &length_tag = "");

    virtual void set_snr_db(double snr_db) = 0;
};

} // namespace gr::dstc

#endif
