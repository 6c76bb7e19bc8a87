// The buffers and tags of a block that turns units of input into units of output.
#ifndef DSTC_BLOCKS_UNIT_BLOCK_H
#define DSTC_BLOCKS_UNIT_BLOCK_H

#include "frame_finder.h"

#include <gnuradio/block.h>
#include <gnuradio/io_signature.h>

#include <atomic>
#include <optional>
#include <vector>

namespace gr::dstc
{

template <typename Item>
io_signature::sptr ports(unsigned count)
{
    return io_signature::make(int(count), int(count), sizeof(Item));
}

//! Whole units, of which only the first has tags; or one short unit, padded with zeros.
struct piece {
    const void *const *in;
    void *const *out;
    size_t units;
    size_t items; //!< of input, without the padding
    bool absent;  //!< no frame has been found yet, and the input is zeros

    //! Only for a block with a tail, which it may then write too: the piece ends with the last
    //! item of a packet, or has a tx_eob tag.
    bool ends_packet;

    //! From all inputs, in order and without repeats, with offsets from the start of the piece.
    //! What is left here after transform() goes to every output, moved in proportion.
    std::vector<tag_t> tags;

    //! Tags that the block adds to every output, with offsets from the start of its output.
    std::vector<tag_t> added;

    template <typename T>
    const T *const *inputs() const
    {
        return reinterpret_cast<const T *const *>(in);
    }
    template <typename T>
    T *const *outputs() const
    {
        return reinterpret_cast<T *const *>(out);
    }

    void add_tag(const pmt::pmt_t &key, const pmt::pmt_t &value, uint64_t at = 0);

    //! Removes the tags with this key, and gives the first one's value, or a null pointer. Relays
    //! that are asynchronous bring copies of one tag to different offsets.
    pmt::pmt_t take_tag(const pmt::pmt_t &key);
};

//! A unit may be larger than the scheduler's buffers. The output does not depend on how the
//! scheduler cuts the input, and the block ends when an input ends. Derive from it and from the
//! public class, which inherits virtually from gr::block.
class unit_block : virtual public gr::block
{
public:
    void forecast(int noutput_items, gr_vector_int &required) final;
    int general_work(int noutput_items, gr_vector_int &ninput_items,
                     gr_vector_const_void_star &inputs, gr_vector_void_star &outputs) final;
    bool start() override;

protected:
    //! Call it in the constructor. `tail_items` is the most that flush() writes.
    void set_unit(size_t in_items, size_t out_items, size_t tail_items = 0);

    //! After set_unit(). The block never waits for the buffer to fill.
    void ask_for_input_buffer(size_t items);

    //! A packet that is marked with this tag starts a new unit, and its last unit may be short.
    void set_length_tag(const pmt::pmt_t &key) { d_length_key = key; }

    //! For a code with sync=1, after set_unit(): each unit of input is the body of a frame that
    //! has been found; and each unit of output gets the sync words of this transmitter, or on
    //! several outputs those of the transmitters from this one on.
    void find_frames(const dstc_code *code, bool trusts_gains);
    void wrap_frames(const dstc_code *code, unsigned transmitter);

    //! Called at each start. GNU Radio has then emptied all buffers, even after lock() and
    //! unlock(), so a new stream begins: drop what is left of the old one, and repeat the tags.
    virtual void restart() {}

    //! May write units * out_items to each output, and returns how many of them to send.
    virtual size_t transform(piece &work) = 0;

    //! Called once after the last input, with no input items. Returns the items to send.
    virtual size_t flush(piece & /*work*/) { return 0; }

    //! In cycles a sample, as find_frames() last measured it.
    std::atomic<double> d_found_offset{0};

private:
    using buffers = std::vector<std::vector<char>>;

    int pass(size_t room, size_t offered, const gr_vector_const_void_star &inputs,
             const gr_vector_void_star &outputs);
    int pass_found(size_t room, size_t offered, const gr_vector_const_void_star &inputs,
                   const gr_vector_void_star &outputs);
    size_t feed_finder(const gr_vector_const_void_star &inputs, size_t consumed, size_t items);
    bool has_end_of_burst() const;
    void wrap_output();
    bool input_has_ended();
    void gather_tags(uint64_t start, size_t items);
    size_t items_before_cut(uint64_t at, size_t items);
    void move_tags(uint64_t start, uint64_t end);
    void send_tags(size_t produced, uint64_t out_offset);
    size_t run_direct(const gr_vector_const_void_star &inputs, size_t consumed, size_t units,
                      const gr_vector_void_star &outputs, size_t produced);
    void stage(const gr_vector_const_void_star &inputs, size_t consumed, size_t items);
    void run_staged(size_t produced, bool last);
    size_t drain(const gr_vector_void_star &outputs, size_t produced, size_t room);

    size_t d_unit_in = 1, d_unit_out = 1, d_tail = 0;
    size_t d_size_in = 0, d_size_out = 0; // bytes of an item
    bool d_large_buffer = false;
    pmt::pmt_t d_length_key;
    uint64_t d_packet_end = 0;

    piece d_piece{};
    std::vector<const void *> d_in;
    std::vector<void *> d_out;
    std::vector<tag_t> d_window, d_port_tags;
    size_t d_next_tag = 0;

    buffers d_staged_in, d_staged_out;
    size_t d_staged = 0, d_pending = 0, d_drained = 0;
    bool d_flushed = false;

    std::optional<frame_finder> d_finder;
    const dstc_code *d_wrapped = nullptr;
    unsigned d_transmitter = 0;
    uint64_t d_frames_sent = 0;
};

} // namespace gr::dstc

#endif
