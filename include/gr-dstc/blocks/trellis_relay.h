#ifndef GR_DSTC_BLOCKS_TRELLIS_RELAY_H
#define GR_DSTC_BLOCKS_TRELLIS_RELAY_H

#include <gnuradio/block.h>
#include <gr-dstc/blocks/code.h>

namespace gr::dstc
{

//! Decodes the source's frames, and encodes those whose CRC holds. See docs/trellis-blocks.md.
class DSTC_BLOCK_API trellis_relay : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<trellis_relay>;

    //! `snr_db` is the energy that all the relays send together in a sample.
    static sptr make(const code::sptr &code, int index, double snr_db, bool enabled = true);

    //! Both take effect at the next frame.
    virtual void set_snr_db(double snr_db) = 0;
    virtual void set_enabled(bool enabled) = 0;

    //! The frames that have passed, and those of them that it joined.
    virtual uint64_t frames() const = 0;
    virtual uint64_t joined() const = 0;
};

} // namespace gr::dstc

#endif
