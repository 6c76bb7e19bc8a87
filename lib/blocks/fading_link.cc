#include <gr-dstc/blocks/fading_link.h>

#include "handle.h"
#include "tags.h"
#include "unit_block.h"

#include <gr-dstc/fading.h>

#include <algorithm>
#include <mutex>

namespace gr::dstc
{

namespace
{

class fading_link_impl : public fading_link, public unit_block
{
public:
    fading_link_impl(handle<dstc_fading> fading, int inputs, int outputs, bool publish, int link)
        : gr::block("fading_link", ports<gr_complex>(inputs), ports<gr_complex>(outputs)),
          d_fading(std::move(fading)), d_publish(publish), d_link(link), d_gains(inputs * outputs),
          d_from(inputs), d_to(outputs)
    {
        set_unit(1, 1);
    }

    void set_coherence(int64_t coherence) override
    {
        if (coherence < 0)
            throw std::invalid_argument("the coherence is negative. Give it in samples, or 0 for "
                                        "gains that never change.");
        const std::lock_guard<std::mutex> guard(d_mutex);
        dstc_fading_set_coherence(d_fading.get(), coherence);
        d_coherence = coherence;
    }

    void set_noise_power(double noise_power) override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        checked(dstc_fading_set_noise_power, d_fading.get(), noise_power);
        d_noise_power = noise_power;
        d_changed = true;
    }

    void set_doppler(double doppler) override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        checked(dstc_fading_set_doppler, d_fading.get(), doppler);
        d_changed = true;
    }

    void set_carrier_offset(double carrier_offset) override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        checked(dstc_fading_set_carrier_offset, d_fading.get(), carrier_offset);
    }

private:
    void publish_gains(piece &work, size_t at)
    {
        dstc_fading_gains(d_fading.get(), d_gains.data());
        work.add_tag(tags::link_gains,
                     pmt::make_tuple(pmt::from_long(d_link),
                                     pmt::init_c32vector(d_gains.size(), d_gains),
                                     pmt::from_double(d_noise_power)),
                     at);
        d_changed = false;
    }

    size_t transform(piece &work) override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        for (size_t done = 0; done < work.units;) {
            size_t run = work.units - done;
            if (d_publish) {
                const uint64_t left = dstc_fading_span_left(d_fading.get());
                if (d_changed || left == d_coherence)
                    publish_gains(work, done);
                run = std::min<uint64_t>(run, left);
            }
            for (size_t port = 0; port < d_from.size(); port++)
                d_from[port] = work.inputs<gr_complex>()[port] + done;
            for (size_t port = 0; port < d_to.size(); port++)
                d_to[port] = work.outputs<gr_complex>()[port] + done;
            dstc_fading_execute(d_fading.get(), d_from.data(), run, d_to.data());
            done += run;
        }
        return work.units;
    }

    std::mutex d_mutex;
    handle<dstc_fading> d_fading;
    const bool d_publish;
    const int d_link;
    uint64_t d_coherence = 0;
    double d_noise_power = 1;
    bool d_changed = true; // since the last tag
    std::vector<gr_complex> d_gains;
    std::vector<const gr_complex *> d_from;
    std::vector<gr_complex *> d_to;
};

} // namespace

fading_link::sptr fading_link::make(int inputs, int outputs, int64_t coherence, double noise_power,
                                    uint64_t seed, double doppler, double carrier_offset,
                                    bool publish, int link)
{
    if (inputs < 0 || outputs < 0 || link < 0)
        throw std::invalid_argument("inputs, outputs or link is negative. Use at least 1 input and "
                                    "1 output, and count links from 0.");
    auto block = gnuradio::make_block_sptr<fading_link_impl>(
        create(dstc_fading_create, dstc_fading_destroy, inputs, outputs, seed, link), inputs,
        outputs, publish, link);
    block->set_coherence(coherence);
    block->set_noise_power(noise_power);
    block->set_doppler(doppler);
    block->set_carrier_offset(carrier_offset);
    return block;
}

} // namespace gr::dstc
