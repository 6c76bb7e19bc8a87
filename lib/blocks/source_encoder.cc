#include <gr-dstc/blocks/source_encoder.h>

#include "frame_blocks.h"
#include "handle.h"
#include "tags.h"

#include <gr-dstc/encoder.h>

#include <atomic>

namespace gr::dstc
{

class source_encoder_impl final : public source_encoder, public frame_encoder_block
{
public:
    source_encoder_impl(const code::sptr &shared, double snr_db, const std::string &length_tag)
        : gr::block("source_encoder", ports<uint8_t>(1),
                    ports<gr_complex>(dstc_code_tx(core(shared)))),
          d_code(shared), d_encoder(create(dstc_encoder_create, dstc_encoder_destroy, core(shared)))
    {
        set_frames(d_code->get(), length_tag);
        set_snr_db(snr_db);
    }

    void set_snr_db(double snr_db) override
    {
        d_wanted = dstc_code_source_amplitude(d_code->get(), checked_snr(snr_db));
    }

private:
    void encode(piece &work) override
    {
        if (const double wanted = d_wanted; wanted != d_amplitude) {
            d_amplitude = wanted;
            dstc_encoder_set_amplitude(d_encoder.get(), static_cast<float>(wanted));
            work.add_tag(tags::amplitude, pmt::from_double(wanted));
        }
        dstc_encoder_frames(d_encoder.get(), work.inputs<uint8_t>()[0], work.units,
                            work.outputs<gr_complex>());
    }

    code::sptr d_code;
    handle<dstc_encoder> d_encoder;
    std::atomic<double> d_wanted{0};
    double d_amplitude = -1;
};

source_encoder::sptr source_encoder::make(const code::sptr &code, double snr_db,
                                          const std::string &length_tag)
{
    return gnuradio::make_block_sptr<source_encoder_impl>(code, snr_db, length_tag);
}

} // namespace gr::dstc
