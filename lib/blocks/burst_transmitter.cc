#include "burst_queue.h"
#include "handle.h"

#include <gnuradio/io_signature.h>

#include <mutex>

namespace gr::dstc
{

namespace
{

std::string options(const std::string &waveform, const std::string &outer, long turnaround)
{
    return "waveform=" + waveform + ",outer=" + outer + ",turnaround=" + std::to_string(turnaround);
}

io_signature::sptr streams(unsigned count, size_t item)
{
    return io_signature::make(int(count), int(count), count ? int(item) : 0);
}

class transmitter_block final : public burst_transmitter
{
public:
    transmitter_block(const code::sptr &code, const std::string &options, double amplitude,
                      size_t packet_bytes, bool bursts)
        : gr::block("dstc_transmitter", streams(packet_bytes != 0, 1),
                    streams(dstc_air_source_antennas(core(code)), sizeof(gr_complex))),
          d_code(code), d_core(create(dstc_transmitter_create, dstc_transmitter_destroy, core(code),
                                      options.c_str())),
          d_packet_bytes(packet_bytes), d_bursts(bursts)
    {
        set_amplitude(amplitude);
        cycle_length(std::max<size_t>(packet_bytes, 1));
        set_tag_propagation_policy(TPP_DONT);
        for (int port = 0; port < output_signature()->max_streams(); port++)
            set_min_output_buffer(port, BURST_BUFFER);
        if (packet_bytes)
            return;
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t &pdu) { d_waiting.push_back(pdu); });
    }

    void set_amplitude(double amplitude) override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        checked(dstc_transmitter_set_amplitude, d_core.get(), amplitude);
    }

    size_t cycle_length(size_t bytes) override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        size_t samples = 0;
        checked(dstc_transmitter_cycle, d_core.get(), bytes, &samples);
        return samples;
    }

    void finish() override
    {
        _post(d_system_port, pmt::cons(pmt::intern("done"), pmt::from_long(1)));
    }

    burst_counts counts() override
    {
        const std::lock_guard<std::mutex> guard(d_mutex);
        return {{"packets", d_packets}, {"refused", d_refused}};
    }

    // Asking for nothing is the only way to be called after the last input.
    void forecast(int /*noutput_items*/, gr_vector_int &required) override
    {
        const bool has_work = !d_queue.empty() || input_ends_within(*this, 0);
        std::fill(required.begin(), required.end(), has_work ? 0 : 1);
    }

    int general_work(int room, gr_vector_int &available, gr_vector_const_void_star &inputs,
                     gr_vector_void_star &outputs) override
    {
        if (d_queue.empty()) {
            const bool ended = inputs.empty() ? finished() : input_ends_within(*this, 0);
            if (inputs.empty())
                take_pdu();
            else
                take_bytes(static_cast<const uint8_t *>(inputs[0]), available[0], ended);
            if (ended && d_queue.empty())
                return WORK_DONE;
        }
        const size_t count = d_queue.pending(room);
        d_queue.write(*this, outputs, count);
        return int(count);
    }

private:
    void send(const uint8_t *bytes, size_t size, uint32_t sequence)
    {
        const size_t cycle = cycle_length(size);
        const std::lock_guard<std::mutex> guard(d_mutex);
        const dstc_burst *burst = nullptr;
        checked(dstc_transmitter_send, d_core.get(), bytes, size, sequence, &burst);
        d_queue.add(*burst, dstc_air_source_antennas(core(d_code)), burst->start,
                    cycle - burst->length, d_bursts);
        d_packets++;
    }

    void send_pdu(const pmt::pmt_t &pdu)
    {
        if (!pmt::is_pair(pdu) || !pmt::is_u8vector(pmt::cdr(pdu)))
            throw std::invalid_argument("it is not a PDU of bytes. Send (dict, u8vector).");
        const pmt::pmt_t given =
            pmt::is_dict(pmt::car(pdu))
                ? pmt::dict_ref(pmt::car(pdu), pmt::intern("sequence"), pmt::PMT_NIL)
                : pmt::PMT_NIL;
        const bool numbered = pmt::is_uint64(given) || pmt::is_integer(given);
        const uint64_t sequence = !numbered               ? d_sequence
                                  : pmt::is_uint64(given) ? pmt::to_uint64(given)
                                                          : pmt::to_long(given);
        size_t size = 0;
        const uint8_t *bytes = pmt::u8vector_elements(pmt::cdr(pdu), size);
        send(bytes, size, uint32_t(sequence));
        d_sequence += !numbered;
    }

    // A PDU can slip into the port just before "done" is handled, so the port is read here too.
    void take_pdu()
    {
        while (const pmt::pmt_t pdu = delete_head_nowait(d_port))
            d_waiting.push_back(pdu);
        for (; d_queue.empty() && !d_waiting.empty(); d_waiting.pop_front()) {
            try {
                send_pdu(d_waiting.front());
            } catch (const std::logic_error &problem) {
                d_logger->warn("a message is dropped: {}", problem.what());
                const std::lock_guard<std::mutex> guard(d_mutex);
                d_refused++;
            }
        }
    }

    void take_bytes(const uint8_t *in, size_t available, bool ended)
    {
        const size_t count = std::min(available, d_packet_bytes - d_bytes.size());
        std::vector<tag_t> found;
        get_tags_in_window(found, 0, 0, count);
        std::remove_copy_if(found.begin(), found.end(), std::back_inserter(d_tags),
                            tags::marks_burst);
        d_bytes.insert(d_bytes.end(), in, in + count);
        consume_each(int(count));
        if (d_bytes.empty() || (d_bytes.size() < d_packet_bytes && !ended))
            return;
        send(d_bytes.data(), d_bytes.size(), d_sequence++);
        for (const tag_t &tag : d_tags)
            d_queue.tag_last(tag.key, tag.value);
        d_bytes.clear();
        d_tags.clear();
    }

    const pmt::pmt_t d_port = pmt::intern("pdus");
    code::sptr d_code;
    handle<dstc_transmitter> d_core;
    size_t d_packet_bytes;
    bool d_bursts;
    std::mutex d_mutex;
    uint64_t d_packets = 0, d_refused = 0;

    uint32_t d_sequence = 0;
    std::deque<pmt::pmt_t> d_waiting;
    std::vector<uint8_t> d_bytes;
    std::vector<tag_t> d_tags;
    burst_queue d_queue;
};

} // namespace

burst_transmitter::sptr burst_transmitter::make(const code::sptr &code, const std::string &waveform,
                                                const std::string &outer, double amplitude,
                                                long turnaround, long packet_bytes, bool bursts)
{
    if (packet_bytes < 0)
        throw std::invalid_argument("packet_bytes is negative. Give a size, or 0 for PDUs.");
    return gnuradio::make_block_sptr<transmitter_block>(code, options(waveform, outer, turnaround),
                                                        amplitude, size_t(packet_bytes), bursts);
}

} // namespace gr::dstc
