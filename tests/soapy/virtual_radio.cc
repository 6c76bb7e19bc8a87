// A SoapySDR device whose air is files of cf32 samples: driver=dstc_virtual,rx=IN,tx=OUT,log=JSON.
//
// It has the habits of a real radio that a program must allow for: 12-bit converters that clip,
// reads and writes of part of a buffer, a last packet that is sent only at the end of a burst,
// overflows (overflow=SAMPLE), and no end of input. While it both sends and receives, its clock
// moves only as far as it has samples to send, so a program that would let it run dry stalls.
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.h>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>
#include <complex>
#include <condition_variable>
#include <fstream>
#include <mutex>
#include <stdexcept>
#include <thread>

namespace
{

using sample = std::complex<float>;

constexpr size_t packet_samples = 1020;
constexpr size_t overflow_samples = 3000;
constexpr float full_scale = 2048;

struct direction_state {
    double rate = 0, frequency = 0, gain = 0;
    std::string antenna = "A";
    size_t channels = 0;
    uint64_t samples = 0, clipped = 0;

    float convert(float value)
    {
        const float step = std::round(value * full_scale);
        clipped += std::abs(step) <= full_scale ? 0 : 1;
        return std::clamp(step, -full_scale, full_scale - 1) / full_scale;
    }

    sample convert(sample value) { return {convert(value.real()), convert(value.imag())}; }
};

std::ostream &operator<<(std::ostream &out, const direction_state &state)
{
    return out << R"({"rate": )" << state.rate << R"(, "frequency": )" << state.frequency
               << R"(, "gain": )" << state.gain << R"(, "antenna": ")" << state.antenna
               << R"(", "samples": )" << state.samples << R"(, "clipped": )" << state.clipped
               << "}";
}

class virtual_radio : public SoapySDR::Device
{
public:
    explicit virtual_radio(SoapySDR::Kwargs arguments)
        : d_air_in(arguments["rx"], std::ios::binary), d_air_out(arguments["tx"], std::ios::binary),
          d_log(arguments["log"]),
          d_overflow_at(arguments["overflow"].empty() ? UINT64_MAX
                                                      : std::stoull(arguments["overflow"]))
    {
        if (!d_air_in.is_open() && !d_air_out.is_open())
            throw std::runtime_error("the virtual radio has neither an rx nor a tx file");
    }

    size_t getNumChannels(int /*direction*/) const override { return 2; }
    size_t getStreamMTU(SoapySDR::Stream * /*stream*/) const override { return packet_samples; }

    SoapySDR::RangeList getSampleRateRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {{1e5, 2e7}};
    }
    void setSampleRate(int direction, size_t /*channel*/, double rate) override
    {
        d_state.at(direction).rate = 1e3 * std::round(rate / 1e3);
    }
    double getSampleRate(int direction, size_t /*channel*/) const override
    {
        return d_state.at(direction).rate;
    }

    void setFrequency(int direction, size_t /*channel*/, double frequency,
                      const SoapySDR::Kwargs & /*arguments*/) override
    {
        d_state.at(direction).frequency = frequency;
    }

    SoapySDR::Range getGainRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {0, 60};
    }
    void setGain(int direction, size_t /*channel*/, double gain) override
    {
        d_state.at(direction).gain = gain;
    }

    std::vector<std::string> listAntennas(int /*direction*/, size_t /*channel*/) const override
    {
        return {"A", "B"};
    }
    void setAntenna(int direction, size_t /*channel*/, const std::string &name) override
    {
        d_state.at(direction).antenna = name;
    }

    SoapySDR::Stream *setupStream(int direction, const std::string &format,
                                  const std::vector<size_t> &channels,
                                  const SoapySDR::Kwargs & /*arguments*/) override
    {
        if (format != SOAPY_SDR_CF32)
            throw std::runtime_error("the virtual radio takes only CF32");
        const std::lock_guard<std::mutex> lock(d_mutex);
        d_state.at(direction).channels = channels.size();
        return reinterpret_cast<SoapySDR::Stream *>(&d_state.at(direction));
    }

    void closeStream(SoapySDR::Stream *stream) override
    {
        const std::lock_guard<std::mutex> lock(d_mutex);
        if (reinterpret_cast<direction_state *>(stream) == &d_state[SOAPY_SDR_TX])
            d_air_out.close();
        d_sent.notify_all();
        std::ofstream log(d_log);
        log.precision(12);
        log << R"({"rx": )" << d_state[SOAPY_SDR_RX] << R"(, "tx": )" << d_state[SOAPY_SDR_TX]
            << R"(, "never_sent": )" << d_packet.size() << "}\n";
    }

    int readStream(SoapySDR::Stream * /*stream*/, void *const *buffers, size_t most, int &flags,
                   long long & /*time*/, long timeout_us) override
    {
        std::unique_lock<std::mutex> lock(d_mutex);
        direction_state &rx = d_state[SOAPY_SDR_RX];
        const direction_state &tx = d_state[SOAPY_SDR_TX];
        size_t count = std::min(most, packet_samples);
        flags = 0;
        if (d_air_out.is_open()) {
            d_sent.wait_for(lock, std::chrono::microseconds(timeout_us),
                            [&] { return tx.samples > rx.samples || !d_air_out.is_open(); });
            if (tx.samples <= rx.samples)
                return SOAPY_SDR_TIMEOUT;
            count = std::min<uint64_t>(count, tx.samples - rx.samples);
        }
        if (rx.samples == d_overflow_at) {
            d_overflow_at = UINT64_MAX;
            d_air_in.ignore(bytes(overflow_samples * rx.channels));
            return SOAPY_SDR_OVERFLOW;
        }
        count = std::min<uint64_t>(count, d_overflow_at - rx.samples);
        std::vector<sample> heard(count * rx.channels);
        d_air_in.read(reinterpret_cast<char *>(heard.data()), bytes(heard.size()));
        for (size_t i = 0; i < heard.size(); i++)
            static_cast<sample *>(buffers[i % rx.channels])[i / rx.channels] = rx.convert(heard[i]);
        rx.samples += count;
        lock.unlock();
        if (!d_air_in) // the silence after the file passes in real time
            std::this_thread::sleep_for(
                std::chrono::duration<double>(static_cast<double>(count) / rx.rate));
        return static_cast<int>(count);
    }

    int writeStream(SoapySDR::Stream * /*stream*/, const void *const *buffers, size_t given,
                    int &flags, long long /*time*/, long /*timeout_us*/) override
    {
        const std::lock_guard<std::mutex> lock(d_mutex);
        direction_state &tx = d_state[SOAPY_SDR_TX];
        const size_t count = std::min(given, packet_samples - d_packet.size() / tx.channels);
        for (size_t i = 0; i < count * tx.channels; i++)
            d_packet.push_back(
                tx.convert(static_cast<const sample *>(buffers[i % tx.channels])[i / tx.channels]));
        const bool ends_burst = count == given && (flags & SOAPY_SDR_END_BURST) != 0;
        if (ends_burst || d_packet.size() == packet_samples * tx.channels) {
            d_air_out.write(reinterpret_cast<const char *>(d_packet.data()),
                            bytes(d_packet.size()));
            d_packet.clear();
        }
        tx.samples += count;
        d_sent.notify_all();
        return static_cast<int>(count);
    }

private:
    static std::streamsize bytes(size_t samples)
    {
        return static_cast<std::streamsize>(samples * sizeof(sample));
    }

    std::mutex d_mutex;
    std::condition_variable d_sent;
    std::array<direction_state, 2> d_state;
    std::ifstream d_air_in;
    std::ofstream d_air_out;
    std::string d_log;
    uint64_t d_overflow_at;
    std::vector<sample> d_packet;
};

SoapySDR::KwargsList find(const SoapySDR::Kwargs &arguments)
{
    return {arguments};
}

SoapySDR::Device *make(const SoapySDR::Kwargs &arguments)
{
    return new virtual_radio(arguments);
}

// NOLINTNEXTLINE(cert-err58-cpp): this is how a SoapySDR module registers
const SoapySDR::Registry registration("dstc_virtual", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
