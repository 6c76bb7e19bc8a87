#include "burst_queue.h"
#include "handle.h"
#include "wiring.h"

#include <gnuradio/io_signature.h>

#include <cmath>
#include <mutex>

namespace gr::dstc
{

namespace
{

// The core keeps only the latest burst's symbols, so it is asked more often than a burst can end.
constexpr size_t WATCHED_STEP = 1024;

pmt::pmt_t metadata(const dstc_packet &packet, size_t antennas)
{
    const std::pair<const char *, pmt::pmt_t> facts[] = {
        {"sequence", pmt::from_long(packet.sequence)},
        {"offset", pmt::from_uint64(packet.start)},
        {"length", pmt::from_long(long(packet.length))},
        {"cfo", pmt::from_double(packet.carrier_offset)},
        {"clock_ppm", pmt::from_double(packet.clock_ppm)},
        {"snr_db", pmt::from_double(10 * std::log10(packet.power / packet.noise))},
        {"power", pmt::from_double(packet.power)},
        {"noise", pmt::from_double(packet.noise)},
        {"gains", pmt::init_f32vector(antennas * packet.paths, packet.gains)},
        {"swapped_iq", pmt::from_bool(packet.swapped_iq != 0)},
        {"waveform", pmt::intern(packet.waveform)},
        {"outer", pmt::intern(packet.outer)},
        {"code_rate", pmt::intern(packet.code_rate)},
        {"format", pmt::from_long(packet.format)},
        {"doppler", pmt::from_double(packet.doppler)},
        {"interference", pmt::from_double(packet.interference)},
        {"route", pmt::intern(packet.route)},
    };
    pmt::pmt_t dict = pmt::make_dict();
    for (const auto &[key, value] : facts)
        dict = pmt::acons(pmt::intern(key), value, dict); // dict_add() would search for the key
    return dict;
}

// A sink is never called with no input. So this one leaves the last sample that it has read in the
// buffer, and is called once more for it when the input has ended.
class receiver_block final : public burst_receiver
{
public:
    receiver_block(const code::sptr &code, int antennas)
        : gr::block("dstc_receiver", io_signature::make(antennas, antennas, sizeof(gr_complex)),
                    io_signature::make(0, 0, 0)),
          d_code(code), d_core(create(dstc_receiver_create, dstc_receiver_destroy, core(code))),
          d_in(antennas), d_wiring(wiring_check::of_bursts(core(code)))
    {
        message_port_register_out(d_port);
        message_port_register_out(d_symbols_port);
    }

    void set_direct(bool direct) override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        checked(dstc_receiver_set_direct, d_core.get(), int(direct));
    }

    burst_counts counts() override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        return read_counts(dstc_receiver_count, d_core.get());
    }

    burst_levels levels() override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        return read_levels(dstc_receiver_level, d_core.get());
    }

    double packet_error_rate() override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        const auto packets = double(count(DSTC_AIR_PACKETS));
        const auto lost = double(packets ? std::max(count(DSTC_AIR_MISSED), d_before) - d_before
                                         : count(DSTC_AIR_CRC_ERRORS));
        return lost + packets ? lost / (lost + packets) : NAN;
    }

    std::string diagnosis() override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        dstc_error why{};
        dstc_receiver_diagnose(d_core.get(), &why);
        return why.message;
    }

    bool start() override
    {
        for (const std::string &mistake : d_wiring.inspect(*this))
            d_logger->warn("{:s}", mistake);
        return true;
    }

    void forecast(int /*noutput_items*/, gr_vector_int &required) override
    {
        std::fill(required.begin(), required.end(), input_ends_within(*this, 1) ? 1 : 1 + d_held);
    }

    int general_work(int /*room*/, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star & /*outputs*/) override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        const size_t count = *std::min_element(available.begin(), available.end());
        d_watched = !pmt::is_null(message_subscribers(d_symbols_port));
        const size_t step = d_watched ? WATCHED_STEP : count;
        for (size_t done = d_held; done < count; publish()) {
            for (size_t port = 0; port < d_in.size(); port++)
                d_in[port] = static_cast<const gr_complex *>(inputs[port]) + done;
            done += dstc_receiver_write(d_core.get(), d_in.data(), std::min(count - done, step));
        }
        d_held = 1;
        if (count == 1 && input_ends_within(*this, 1)) {
            dstc_receiver_end(d_core.get());
            publish();
            d_held = 0;
            return WORK_DONE;
        }
        consume_each(int(count) - 1);
        return int(count) - 1;
    }

private:
    uint64_t count(dstc_air_count which) const { return dstc_receiver_count(d_core.get(), which); }

    void publish()
    {
        for (const dstc_packet *packet; (packet = dstc_receiver_read(d_core.get()));) {
            if (count(DSTC_AIR_PACKETS) == 1)
                d_before = count(DSTC_AIR_MISSED) -
                           std::min(count(DSTC_AIR_MISSED), count(DSTC_AIR_CRC_ERRORS));
            message_port_pub(d_port, pmt::cons(metadata(*packet, d_in.size()),
                                               pmt::init_u8vector(packet->size, packet->bytes)));
            publish_symbols();
        }
        publish_symbols(); // of a burst that failed
    }

    void publish_symbols()
    {
        if (!d_watched)
            return;
        const size_t size = dstc_receiver_symbols(d_core.get(), d_symbols.data(), d_symbols.size());
        if (size)
            message_port_pub(
                d_symbols_port,
                pmt::cons(pmt::make_dict(), pmt::init_c32vector(size, d_symbols.data())));
    }

    const pmt::pmt_t d_port = pmt::intern("pdus"), d_symbols_port = pmt::intern("symbols");
    code::sptr d_code;
    handle<dstc_receiver> d_core;
    std::mutex d_mutex;
    std::vector<const gr_complex *> d_in;
    wiring_check d_wiring;
    std::vector<gr_complex> d_symbols = std::vector<gr_complex>(1024);
    int d_held = 0;
    bool d_watched = false;
    uint64_t d_before = 0; // sequence numbers that went by before it heard the source
};

} // namespace

burst_receiver::sptr burst_receiver::make(const code::sptr &code)
{
    return gnuradio::make_block_sptr<receiver_block>(code, int(dstc_code_rx(core(code))));
}

} // namespace gr::dstc
