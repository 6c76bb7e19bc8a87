#include <gr-dstc/blocks/error_counter.h>

#include "handle.h"

#include <gr-dstc/tally.h>

#include <mutex>

namespace gr::dstc
{

class error_counter_impl final : public error_counter
{
public:
    error_counter_impl(long block_bits, long window)
        : gr::sync_block("error_counter", io_signature::make(2, 2, sizeof(uint8_t)),
                         io_signature::make(0, 2, sizeof(float))),
          d_tally(create(dstc_tally_create, dstc_tally_destroy, block_bits, window))
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    uint64_t bits() const override { return read(dstc_tally_bits); }
    uint64_t bit_errors() const override { return read(dstc_tally_bit_errors); }
    uint64_t blocks() const override { return read(dstc_tally_blocks); }
    uint64_t block_errors() const override { return read(dstc_tally_block_errors); }

    void reset() override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        dstc_tally_reset(d_tally.get());
    }

    int work(int items, gr_vector_const_void_star &in, gr_vector_void_star &out) override
    {
        // Both inputs may carry the same tags, so only those of the received bytes go on.
        get_tags_in_window(d_tags, 1, 0, items);
        for (const tag_t &tag : d_tags)
            for (size_t port = 0; port < out.size(); port++)
                add_item_tag(port, tag);
        const auto rates = [&](size_t port) {
            return port < out.size() ? static_cast<float *>(out[port]) : nullptr;
        };
        const std::lock_guard<std::mutex> guard(d_mutex);
        dstc_tally_add(d_tally.get(), static_cast<const uint8_t *>(in[0]),
                       static_cast<const uint8_t *>(in[1]), items, rates(0), rates(1));
        return items;
    }

private:
    uint64_t read(uint64_t (*count)(const dstc_tally *)) const
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        return count(d_tally.get());
    }

    handle<dstc_tally> d_tally;
    mutable std::mutex d_mutex;
    std::vector<tag_t> d_tags;
};

error_counter::sptr error_counter::make(long block_bits, long window)
{
    return gnuradio::make_block_sptr<error_counter_impl>(block_bits, window);
}

} // namespace gr::dstc
