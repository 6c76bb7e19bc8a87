#include "frame_blocks.h"

#include "tags.h"

#include <algorithm>

namespace gr::dstc
{

void frame_encoder_block::set_frames(const dstc_code *code, const std::string &length_tag)
{
    d_frame_bytes = dstc_code_frame_bytes(code);
    d_frame_length = dstc_code_frame_length(code);
    set_unit(d_frame_bytes, d_frame_length);
    if (!length_tag.empty()) {
        d_length_key = pmt::intern(length_tag);
        set_length_tag(d_length_key);
    }
}

size_t frame_encoder_block::transform(piece &work)
{
    for (tag_t &tag : work.tags) {
        if (!d_length_key || !pmt::eq(tag.key, d_length_key) || !pmt::is_integer(tag.value))
            continue;
        const size_t bytes = std::max(pmt::to_long(tag.value), 0L);
        const size_t frames = (bytes + d_frame_bytes - 1) / d_frame_bytes;
        work.add_tag(tags::packet_bytes, pmt::cons(tag.key, tag.value));
        tag.value = pmt::from_long(static_cast<long>(frames * d_frame_length));
    }
    if (work.items < d_frame_bytes)
        work.add_tag(tags::frame_bytes, pmt::from_long(static_cast<long>(work.items)));
    encode(work);
    return work.units * d_frame_length;
}

void frame_decoder_block::set_frames(const dstc_code *code, size_t items_per_byte)
{
    d_frame_bytes = dstc_code_frame_bytes(code);
    d_frame_length = dstc_code_frame_length(code);
    d_items_per_byte = items_per_byte;
    set_unit(d_frame_length, d_frame_bytes * items_per_byte);
}

size_t frame_decoder_block::transform(piece &work)
{
    const pmt::pmt_t packet = work.take_tag(tags::packet_bytes);
    if (packet && pmt::is_pair(packet) && pmt::is_integer(pmt::cdr(packet)) &&
        work.take_tag(pmt::car(packet))) {
        const long items = pmt::to_long(pmt::cdr(packet)) * static_cast<long>(d_items_per_byte);
        work.add_tag(pmt::car(packet), pmt::from_long(items));
    }
    const pmt::pmt_t short_frame = work.take_tag(tags::frame_bytes);
    decode(work);
    for (const pmt::pmt_t *key : {&tags::amplitude, &tags::relay_gain, &tags::link_gains})
        work.take_tag(*key);

    if (is_scrap(work, d_frame_length))
        return 0;
    size_t bytes = work.units * d_frame_bytes;
    if (short_frame && pmt::is_integer(short_frame)) {
        const size_t kept = std::clamp<long>(pmt::to_long(short_frame), 0, long(d_frame_bytes));
        if (work.units > 1) {
            char *out = work.outputs<char>()[0];
            const size_t byte = d_items_per_byte * output_signature()->sizeof_stream_item(0);
            std::copy(out + d_frame_bytes * byte, out + bytes * byte, out + kept * byte);
        }
        bytes -= d_frame_bytes - kept;
    }
    return bytes * d_items_per_byte;
}

} // namespace gr::dstc
