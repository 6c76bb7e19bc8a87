// The source, the relay and the decoder of a trellis code.
#include <gr-dstc/blocks/trellis_decoder.h>
#include <gr-dstc/blocks/trellis_relay.h>
#include <gr-dstc/blocks/trellis_source.h>

#include "frame_blocks.h"
#include "handle.h"

#include <gr-dstc/trellis_node.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>

namespace gr::dstc
{

namespace
{

// Frames are decoded a vector's lanes at a time, and the default buffer holds too few to fill one.
constexpr size_t BUFFERED_FRAMES = 256, BUFFERED_SAMPLES = 1 << 18;

// The core's node, and the code that must outlive it.
class node_owner
{
protected:
    explicit node_owner(const code::sptr &shared, const char *method = nullptr)
        : d_code(shared),
          d_node(create(dstc_trellis_node_create, dstc_trellis_node_destroy, core(shared), method)),
          d_bytes(dstc_code_frame_bytes(core(shared))),
          d_samples(dstc_code_body_length(core(shared)))
    {
    }

    const code::sptr d_code;
    const handle<dstc_trellis_node> d_node;
    const size_t d_bytes, d_samples;
};

class trellis_source_impl : public trellis_source, public frame_encoder_block, node_owner
{
public:
    trellis_source_impl(const code::sptr &shared, double snr_db, const std::string &length_tag)
        : gr::block("trellis_source", ports<uint8_t>(1), ports<gr_complex>(1)), node_owner(shared)
    {
        d_snr_db = checked_snr(snr_db);
        set_frames(core(shared), length_tag);
    }

    void set_snr_db(double snr_db) override { d_snr_db = checked_snr(snr_db); }

private:
    void encode(piece &work) override
    {
        for (size_t frame = 0; frame < work.units; frame++)
            dstc_trellis_node_send(d_node.get(), d_snr_db,
                                   work.inputs<uint8_t>()[0] + frame * d_bytes,
                                   work.outputs<gr_complex>()[0] + frame * d_samples);
    }
};

class trellis_relay_impl : public trellis_relay, public frame_relay_block, node_owner
{
public:
    trellis_relay_impl(const code::sptr &shared, int index, double snr_db, bool enabled)
        : gr::block("trellis_relay", ports<gr_complex>(1), ports<gr_complex>(1)),
          node_owner(shared), d_enabled(enabled)
    {
        const unsigned relays = dstc_code_tx(core(shared));
        if (unsigned(index) >= relays)
            throw std::invalid_argument("there is no relay " + std::to_string(index) +
                                        ". This code's relays run from 0 to " +
                                        std::to_string(relays - 1) + ".");
        d_snr_db = checked_snr(snr_db);
        set_place(core(shared), 0, index, d_samples);
    }

    void set_snr_db(double snr_db) override { d_snr_db = checked_snr(snr_db); }
    void set_enabled(bool enabled) override { d_enabled = enabled; }
    uint64_t frames() const override { return d_frames; }
    uint64_t joined() const override { return d_joined; }

private:
    size_t transform(piece &work) override
    {
        if (work.absent) {
            std::fill_n(work.outputs<gr_complex>()[0], d_samples, 0);
            return d_samples;
        }
        if (is_scrap(work, d_samples))
            return 0;
        for (size_t at = 0; at < work.units * d_samples; at += d_samples) {
            gr_complex *out = work.outputs<gr_complex>()[0] + at;
            if (d_enabled)
                d_joined += dstc_trellis_node_relay(d_node.get(), d_index, d_snr_db,
                                                    work.inputs<gr_complex>()[0] + at, out);
            else
                std::fill_n(out, d_samples, 0);
            d_frames++;
        }
        return work.units * d_samples;
    }

    std::atomic<bool> d_enabled;
    std::atomic<uint64_t> d_frames{0}, d_joined{0};
};

class trellis_decoder_impl : public trellis_decoder, public frame_decoder_block, node_owner
{
public:
    trellis_decoder_impl(const code::sptr &shared, const std::string &method, payload::form as)
        : gr::block("trellis_decoder", ports<gr_complex>(dstc_code_rx(core(shared))),
                    payload::port(as)),
          node_owner(shared, method.c_str()), d_delays(dstc_code_tx(core(shared)), NAN),
          d_published(d_delays), d_antennas(dstc_code_rx(core(shared)))
    {
        set_frames(core(shared), as, wiring_check::knowledge::estimated);
        if (output().is_complex())
            d_decided.resize(d_bytes);
        if (as == payload::form::bytes && !dstc_code_sync(core(shared)))
            ask_for_input_buffer(std::min(BUFFERED_FRAMES * d_samples, BUFFERED_SAMPLES));
    }

    std::vector<float> delays() const override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        return d_published;
    }
    uint64_t frames() const override { return d_frames; }
    double carrier_offset() const override { return d_found_offset; }
    uint64_t past_tolerance() const override { return d_past_tolerance; }

private:
    void count(size_t warnings, const dstc_error &first)
    {
        if (warnings && d_past_tolerance.fetch_add(warnings) == 0)
            d_logger->warn("{:s}", static_cast<const char *>(first.message));
    }

    void decode_frame(piece &work, size_t frame)
    {
        for (size_t port = 0; port < d_antennas.size(); port++)
            d_antennas[port] = work.inputs<gr_complex>()[port] + frame * d_samples;
        const size_t at = frame * output().items;
        dstc_error why;
        const dstc_status status =
            output().is_soft() ? dstc_trellis_node_receive_soft(d_node.get(), d_antennas.data(),
                                                                work.outputs<float>()[0] + at,
                                                                d_delays.data(), &why)
                               : dstc_trellis_node_receive(d_node.get(), d_antennas.data(),
                                                           d_decided.data(), d_delays.data(), &why);
        count(status != DSTC_OK, why);
        if (output().is_complex())
            dstc_trellis_node_map(d_node.get(), d_decided.data(),
                                  work.outputs<gr_complex>()[0] + at);
    }

    void decode(piece &work) override
    {
        if (is_scrap(work, d_samples))
            return;
        if (output().as == payload::form::bytes) {
            dstc_error why;
            size_t warnings = 0;
            dstc_trellis_node_receive_frames(d_node.get(), work.inputs<gr_complex>(), work.units,
                                             work.outputs<uint8_t>()[0], d_delays.data(), &warnings,
                                             &why);
            count(warnings, why);
        } else {
            for (size_t frame = 0; frame < work.units; frame++)
                decode_frame(work, frame);
        }
        d_frames += work.units;
        const std::lock_guard<std::mutex> guard(d_mutex);
        d_published = d_delays;
    }

    std::vector<float> d_delays, d_published;
    std::vector<const gr_complex *> d_antennas;
    std::vector<uint8_t> d_decided;
    mutable std::mutex d_mutex;
    std::atomic<uint64_t> d_frames{0}, d_past_tolerance{0};
};

} // namespace

trellis_source::sptr trellis_source::make(const code::sptr &code, double snr_db,
                                          const std::string &length_tag)
{
    return gnuradio::make_block_sptr<trellis_source_impl>(
        of_kind(code, DSTC_KIND_TRELLIS, station::encoder), snr_db, length_tag);
}

trellis_relay::sptr trellis_relay::make(const code::sptr &code, int index, double snr_db,
                                        bool enabled)
{
    return gnuradio::make_block_sptr<trellis_relay_impl>(
        of_kind(code, DSTC_KIND_TRELLIS, station::relay), index, snr_db, enabled);
}

trellis_decoder::sptr trellis_decoder::make(const code::sptr &code, const std::string &decoder)
{
    return make_with_output(code, decoder, "");
}

trellis_decoder::sptr trellis_decoder::make_with_output(const code::sptr &code,
                                                        const std::string &decoder,
                                                        const std::string &output)
{
    const payload::form as = payload::read_form(output, false);
    if (as == payload::form::equalised)
        throw std::invalid_argument("a trellis code is decoded as a sequence, with no linear "
                                    "estimate of a symbol. Use output='symbols' or 'llr'.");
    return gnuradio::make_block_sptr<trellis_decoder_impl>(
        of_kind(code, DSTC_KIND_TRELLIS, station::decoder), decoder, as);
}

} // namespace gr::dstc
