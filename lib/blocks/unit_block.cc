#include "unit_block.h"

#include "tags.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstring>

namespace gr::dstc
{

namespace
{

// A large input buffer is worked off in pieces, so that slow units hold up neither the output nor
// a stop.
constexpr size_t PIECE_UNITS = 16;
constexpr std::chrono::milliseconds LONGEST_CALL{20};

bool is_earlier(const tag_t &a, const tag_t &b)
{
    return a.offset < b.offset;
}

} // namespace

void piece::add_tag(const pmt::pmt_t &key, const pmt::pmt_t &value, uint64_t at)
{
    tag_t &tag = added.emplace_back();
    tag.offset = at;
    tag.key = key;
    tag.value = value;
}

pmt::pmt_t piece::take_tag(const pmt::pmt_t &key)
{
    const auto has_key = [&](const tag_t &tag) { return pmt::eq(tag.key, key); };
    const auto found = std::find_if(tags.begin(), tags.end(), has_key);
    if (found == tags.end())
        return nullptr;
    pmt::pmt_t value = found->value;
    tags.erase(std::remove_if(found, tags.end(), has_key), tags.end());
    return value;
}

void unit_block::set_unit(size_t in_items, size_t out_items, size_t tail_items)
{
    d_unit_in = in_items;
    d_unit_out = out_items;
    d_tail = tail_items;
    d_size_in = input_signature()->sizeof_stream_item(0);
    d_size_out = output_signature()->sizeof_stream_item(0);
    set_tag_propagation_policy(TPP_DONT);
    // The scheduler sizes buffers by this rate; the cap keeps a long frame from inflating them.
    set_relative_rate(std::clamp(double(out_items) / double(in_items), 1.0 / 64, 64.0));
}

// The scheduler gives an input twice the decimation. Nothing else reads the rate, since forecast()
// and the tags are our own.
void unit_block::ask_for_input_buffer(size_t items)
{
    set_relative_rate(1, items / 2);
    d_large_buffer = true;
}

void unit_block::find_frames(const dstc_code *code, bool trusts_gains)
{
    d_finder.emplace(code, input_signature()->min_streams(), trusts_gains);
}

void unit_block::wrap_frames(const dstc_code *code, unsigned transmitter)
{
    d_wrapped = code;
    d_transmitter = transmitter;
}

bool unit_block::start()
{
    d_in.resize(detail()->ninputs());
    d_out.resize(detail()->noutputs());
    d_piece.in = d_in.data();
    d_piece.out = d_out.data();
    d_staged_in.resize(d_in.size(), std::vector<char>(d_unit_in * d_size_in));
    const size_t most =
        d_wrapped ? dstc_code_frame_length(d_wrapped) : std::max(d_unit_out, d_tail);
    d_staged_out.resize(d_out.size(), std::vector<char>(most * d_size_out));
    d_staged = d_pending = d_drained = d_packet_end = d_frames_sent = 0;
    d_flushed = false;
    d_piece.tags.clear();
    d_piece.added.clear();
    if (d_finder)
        d_finder->reset();
    restart();
    return true;
}

bool unit_block::input_has_ended()
{
    for (size_t port = 0; port < d_in.size(); port++) {
        const buffer_reader_sptr reader = detail()->input(port);
        const gr::thread::scoped_lock guard(*reader->mutex());
        if (reader->done() && reader->items_available() == 0)
            return true;
    }
    return false;
}

// Asking for nothing is the only way to be called after the last input.
void unit_block::forecast(int /*noutput_items*/, gr_vector_int &required)
{
    const bool has_work =
        d_drained < d_pending || (d_finder && !d_finder->wanted()) || input_has_ended();
    std::fill(required.begin(), required.end(), has_work ? 0 : 1);
}

// A tag that was copied to several relays comes back on several ports, and is kept once.
void unit_block::gather_tags(uint64_t start, size_t items)
{
    d_window.clear();
    d_next_tag = 0;
    for (size_t port = 0; items && port < d_in.size(); port++) {
        get_tags_in_range(d_port_tags, port, start, start + items);
        const auto earlier = static_cast<ptrdiff_t>(d_window.size());
        for (const tag_t &tag : d_port_tags) {
            const auto [first, last] =
                std::equal_range(d_window.begin(), d_window.begin() + earlier, tag, is_earlier);
            if (std::none_of(first, last, [&](const tag_t &other) {
                    return pmt::eq(tag.key, other.key) &&
                           (pmt::eq(tag.value, other.value) || pmt::equal(tag.value, other.value));
                }))
                d_window.push_back(tag);
        }
        std::stable_sort(d_window.begin(), d_window.end(), is_earlier);
    }
}

// How many of the items at `at` come before a packet starts or ends. 0 means that the staged unit
// must be sent first.
size_t unit_block::items_before_cut(uint64_t at, size_t items)
{
    if (!d_length_key)
        return items;
    for (size_t i = d_next_tag; i < d_window.size() && d_window[i].offset < at + items; i++) {
        const tag_t &tag = d_window[i];
        if (!pmt::eq(tag.key, d_length_key) || !pmt::is_integer(tag.value))
            continue;
        if (tag.offset > at || d_staged) {
            items = tag.offset - at;
            break;
        }
        d_packet_end = at + std::max(pmt::to_long(tag.value), 0L);
    }
    return d_packet_end > at ? std::min<uint64_t>(items, d_packet_end - at) : items;
}

void unit_block::move_tags(uint64_t start, uint64_t end)
{
    for (; d_next_tag < d_window.size() && d_window[d_next_tag].offset < end; d_next_tag++)
        d_piece.tags.emplace_back(d_window[d_next_tag]).offset -= start;
}

void unit_block::send_tags(size_t produced, uint64_t out_offset)
{
    // Up on the way out and down on the way back, so that a decoder returns a tag to its byte.
    const size_t rounding = d_unit_out > d_unit_in ? d_unit_in - 1 : 0;
    for (tag_t &tag : d_piece.tags) {
        const uint64_t moved = (tag.offset * d_unit_out + rounding) / d_unit_in;
        const uint64_t before = d_wrapped && moved ? dstc_code_body_start(d_wrapped) : 0;
        tag.offset = std::min<uint64_t>(before + moved, produced ? produced - 1 : 0);
    }
    for (auto *tags : {&d_piece.added, &d_piece.tags}) {
        for (tag_t &tag : *tags) {
            tag.offset += out_offset;
            for (size_t port = 0; port < d_out.size(); port++)
                add_item_tag(port, tag);
        }
        tags->clear();
    }
}

size_t unit_block::run_direct(const gr_vector_const_void_star &inputs, size_t consumed,
                              size_t units, const gr_vector_void_star &outputs, size_t produced)
{
    for (size_t port = 0; port < d_in.size(); port++)
        d_in[port] = static_cast<const char *>(inputs[port]) + consumed * d_size_in;
    for (size_t port = 0; port < d_out.size(); port++)
        d_out[port] = static_cast<char *>(outputs[port]) + produced * d_size_out;
    d_piece.units = units;
    d_piece.items = units * d_unit_in;
    const size_t written = transform(d_piece);
    send_tags(written, nitems_written(0) + produced);
    return written;
}

void unit_block::stage(const gr_vector_const_void_star &inputs, size_t consumed, size_t items)
{
    for (size_t port = 0; port < d_in.size(); port++)
        std::memcpy(d_staged_in[port].data() + d_staged * d_size_in,
                    static_cast<const char *>(inputs[port]) + consumed * d_size_in,
                    items * d_size_in);
    d_staged += items;
}

bool unit_block::has_end_of_burst() const
{
    return std::any_of(d_piece.tags.begin(), d_piece.tags.end(),
                       [](const tag_t &tag) { return pmt::eq(tag.key, tags::end_of_burst); });
}

void unit_block::wrap_output()
{
    if (d_frames_sent == 0 && !d_piece.absent)
        d_piece.add_tag(tags::first_frame, pmt::PMT_T);
    for (size_t port = 0; port < d_out.size(); port++)
        dstc_sync_wrap(d_wrapped, d_transmitter + port, d_frames_sent,
                       reinterpret_cast<gr_complex *>(d_staged_out[port].data()));
    d_frames_sent += !d_piece.absent;
    d_pending = dstc_code_frame_length(d_wrapped);
}

void unit_block::run_staged(size_t produced, bool last)
{
    for (size_t port = 0; port < d_in.size(); port++) {
        std::vector<char> &unit = d_staged_in[port];
        std::fill(unit.begin() + static_cast<ptrdiff_t>(d_staged * d_size_in), unit.end(), 0);
        d_in[port] = unit.data();
    }
    const size_t body_start = d_wrapped ? dstc_code_body_start(d_wrapped) : 0;
    for (size_t port = 0; port < d_out.size(); port++)
        d_out[port] = d_staged_out[port].data() + body_start * d_size_out;
    d_piece.units = last ? 0 : 1;
    d_piece.items = d_staged;
    d_pending = last ? flush(d_piece) : transform(d_piece);
    if (d_wrapped && d_pending)
        wrap_output();
    d_staged = d_drained = 0;
    send_tags(d_pending, nitems_written(0) + produced);
}

size_t unit_block::drain(const gr_vector_void_star &outputs, size_t produced, size_t room)
{
    const size_t items = std::min(room - produced, d_pending - d_drained);
    for (size_t port = 0; items && port < d_out.size(); port++)
        std::memcpy(static_cast<char *>(outputs[port]) + produced * d_size_out,
                    d_staged_out[port].data() + d_drained * d_size_out, items * d_size_out);
    d_drained += items;
    return items;
}

int unit_block::pass(size_t room, size_t offered, const gr_vector_const_void_star &inputs,
                     const gr_vector_void_star &outputs)
{
    const size_t available = std::min(offered, (room / d_unit_out + 1) * d_unit_in);
    const bool ended = available == 0 && input_has_ended();
    const uint64_t start = nitems_read(0);
    const auto deadline = std::chrono::steady_clock::now() + LONGEST_CALL;
    gather_tags(start, available);

    size_t consumed = 0, produced = 0;
    while ((produced += drain(outputs, produced, room)) < room) {
        const uint64_t at = start + consumed;
        if (consumed == available) {
            if (!ended || d_flushed)
                break;
            d_flushed = d_staged == 0;
            run_staged(produced, d_flushed);
            continue;
        }
        const size_t items = items_before_cut(at, available - consumed);
        size_t units =
            d_staged || d_wrapped ? 0 : std::min(items / d_unit_in, (room - produced) / d_unit_out);
        if (units)
            move_tags(at, at + d_unit_in);
        if (d_tail) // only the staged output has room for it
            units =
                has_end_of_burst() ? 0 : units - (units && at + units * d_unit_in == d_packet_end);
        d_piece.ends_packet = false;
        if (units) {
            if (d_next_tag < d_window.size())
                units = std::min<uint64_t>(units, (d_window[d_next_tag].offset - at) / d_unit_in);
            units = d_large_buffer ? std::min(units, PIECE_UNITS) : units;
            produced += run_direct(inputs, consumed, units, outputs, produced);
            consumed += units * d_unit_in;
            if (d_large_buffer && std::chrono::steady_clock::now() > deadline)
                break;
            continue;
        }
        const size_t taken = std::min(items, d_unit_in - d_staged);
        move_tags(at - d_staged, at + taken);
        stage(inputs, consumed, taken);
        consumed += taken;
        d_piece.ends_packet = d_tail && (at + taken == d_packet_end || has_end_of_burst());
        if (d_staged == d_unit_in || taken == 0 || at + taken == d_packet_end)
            run_staged(produced, false);
    }
    consume_each(static_cast<int>(consumed));
    return ended && d_flushed && produced == 0 ? WORK_DONE : static_cast<int>(produced);
}

size_t unit_block::feed_finder(const gr_vector_const_void_star &inputs, size_t consumed,
                               size_t items)
{
    items = std::min(items, d_finder->wanted());
    gather_tags(nitems_read(0) + consumed, items);
    for (size_t port = 0; port < d_in.size(); port++)
        d_in[port] = static_cast<const gr_complex *>(inputs[port]) + consumed;
    d_finder->push(d_piece.inputs<gr_complex>(), items, d_window.data(),
                   d_window.data() + d_window.size());
    return items;
}

int unit_block::pass_found(size_t room, size_t offered, const gr_vector_const_void_star &inputs,
                           const gr_vector_void_star &outputs)
{
    const bool ended = offered == 0 && input_has_ended();
    if (ended)
        d_finder->end();
    std::array<gr_complex *, 8> bodies{};
    for (size_t port = 0; port < d_in.size(); port++)
        bodies.at(port) = reinterpret_cast<gr_complex *>(d_staged_in[port].data());

    size_t consumed = 0, produced = 0;
    while ((produced += drain(outputs, produced, room)) < room && !d_flushed) {
        const dstc_sync_result result = d_finder->next(bodies.data(), d_piece.tags);
        if (result == DSTC_SYNC_ENDED) {
            d_flushed = true;
        } else if (result != DSTC_SYNC_WAITING) {
            d_found_offset = d_finder->carrier_offset();
            d_piece.absent = result == DSTC_SYNC_EMPTY;
            d_staged = d_unit_in;
            run_staged(produced, false);
        } else if (consumed < offered) {
            consumed += feed_finder(inputs, consumed, offered - consumed);
        } else {
            break;
        }
    }
    consume_each(static_cast<int>(consumed));
    return d_flushed && produced == 0 ? WORK_DONE : static_cast<int>(produced);
}

// An exception would end this block's thread alone, and leave its neighbours waiting for ever.
int unit_block::general_work(int noutput_items, gr_vector_int &ninput_items,
                             gr_vector_const_void_star &inputs, gr_vector_void_star &outputs)
{
    try {
        const size_t offered = *std::min_element(ninput_items.begin(), ninput_items.end());
        return d_finder ? pass_found(noutput_items, offered, inputs, outputs)
                        : pass(noutput_items, offered, inputs, outputs);
    } catch (const std::exception &error) {
        d_logger->error("{}", error.what());
        return WORK_DONE;
    }
}

} // namespace gr::dstc
