// Blocks that turn bytes into the frames of a code, and back. Tags carry what padding would hide:
// the bytes in a short frame, and the bytes in a packet.
#ifndef DSTC_BLOCKS_FRAME_BLOCKS_H
#define DSTC_BLOCKS_FRAME_BLOCKS_H

#include "unit_block.h"

#include <gr-dstc/code.h>

namespace gr::dstc
{

//! A stream that was cut, or a delay's tail, leaves less than half a frame: that is no message.
inline bool is_scrap(const piece &work, size_t frame_length)
{
    return work.items < frame_length / 2;
}

class frame_encoder_block : public unit_block
{
protected:
    //! `length_tag` may be empty.
    void set_frames(const dstc_code *code, const std::string &length_tag);

    //! Writes work.units frames to each output.
    virtual void encode(piece &work) = 0;

private:
    size_t transform(piece &work) final;

    size_t d_frame_bytes = 0, d_frame_length = 0;
    pmt::pmt_t d_length_key;
};

class frame_decoder_block : public unit_block
{
protected:
    //! `items_per_byte` is 1 for bytes, and 8 for soft bits.
    void set_frames(const dstc_code *code, size_t items_per_byte);

    //! Writes the frame_bytes of work.units frames.
    virtual void decode(piece &work) = 0;

private:
    size_t transform(piece &work) final;

    size_t d_frame_bytes = 0, d_frame_length = 0, d_items_per_byte = 1;
};

} // namespace gr::dstc

#endif
