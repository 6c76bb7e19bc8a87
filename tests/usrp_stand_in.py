"""Takes the place of gnuradio.uhd, with files of cf32 samples for air. Run as a script, it is the
dstc command on such a radio: uhd:rx=IN,tx=OUT,clock=SECONDS,overflow=SAMPLE.

The tags follow gr-uhd. The source puts rx_time on its first sample and on the first after an
overflow. The sink reads tx_sob, tx_eob and tx_time, and puts each burst where its time says.
"""
import sys
import types

import numpy as np
import pmt
from gnuradio import gr

OVERFLOW_SAMPLES = 777


class _Radio:
    def set_up(self, device, stream):
        assert stream.cpu_format == "fc32" and stream.channels == [0]
        self.keys = dict(pair.split("=") for pair in device.split(","))
        self.clock = float(self.keys.get("clock", 0))  # when the files start
        self.rate = self.frequency = None

    def set_samp_rate(self, rate):
        self.rate = 100e6 / round(100e6 / rate)

    def get_samp_rate(self):
        return self.rate

    def set_center_freq(self, frequency, channel):
        self.frequency = frequency


class usrp_source(_Radio, gr.sync_block):
    def __init__(self, device, stream):
        gr.sync_block.__init__(self, "usrp_source", None, [np.complex64])
        self.set_up(device, stream)
        self.air = np.fromfile(self.keys["rx"], np.complex64)
        self.place, self.overflow = 0, int(self.keys.get("overflow", 2**62))

    def work(self, input_items, output_items):
        output = output_items[0][:1996]
        if self.place in (0, self.overflow):
            self.place += OVERFLOW_SAMPLES if self.place else 0
            seconds, fraction = divmod(self.clock + self.place / self.rate, 1)
            self.add_item_tag(0, self.nitems_written(0), pmt.intern("rx_time"), pmt.make_tuple(
                pmt.from_uint64(int(seconds)), pmt.from_double(fraction)))
        if self.place < self.overflow:
            output = output[:self.overflow - self.place]
        heard = self.air[self.place:self.place + len(output)]
        output[:] = np.pad(heard, (0, len(output) - len(heard)))
        self.place += len(output)
        return len(output)


class usrp_sink(_Radio, gr.sync_block):
    def __init__(self, device, stream, length_tag):
        gr.sync_block.__init__(self, "usrp_sink", [np.complex64], None)
        self.set_up(device, stream)
        assert length_tag == "", "with a length tag, gr-uhd ignores tx_sob and tx_eob"
        self.pieces, self.tags = [], {}

    def work(self, input_items, output_items):
        self.pieces.append(input_items[0].copy())
        for tag in self.get_tags_in_window(0, 0, len(input_items[0])):
            self.tags.setdefault(str(tag.key), {})[tag.offset] = tag.value
        return len(input_items[0])

    def send(self):
        samples, air = np.concatenate(self.pieces), np.zeros(0, np.complex64)
        starts, lasts = ([offset for offset, value in sorted(self.tags[key].items())
                          if pmt.to_bool(value)] for key in ("tx_sob", "tx_eob"))
        times = self.tags.get("tx_time", {})
        assert starts + [len(samples)] == [0] + [last + 1 for last in lasts], "outside a burst"
        assert set(times) <= set(starts) and self.frequency
        for start, last in zip(starts, lasts):
            assert not samples[last - 15:last + 1].any(), "the tail would stay in the filters"
            if start in times:
                seconds = pmt.to_uint64(pmt.tuple_ref(times[start], 0)) - self.clock
                place = (seconds + pmt.to_double(pmt.tuple_ref(times[start], 1))) * self.rate
                assert abs(place - round(place)) < 0.01 and round(place) >= len(air), "late"
                air = np.pad(air, (0, round(place) - len(air)))
            air = np.append(air, samples[start:last + 1])
        air.tofile(self.keys["tx"])


def main():
    from gnuradio.dstc import cli
    sinks = []

    def new_sink(*arguments):
        sinks.append(usrp_sink(*arguments))
        return sinks[-1]

    sys.modules["gnuradio.uhd"] = types.SimpleNamespace(
        usrp_source=usrp_source, usrp_sink=new_sink, stream_args=types.SimpleNamespace)
    status = cli.main()
    for sink in sinks if status == 0 else ():
        sink.send()
    return status


if __name__ == "__main__":
    sys.exit(main())
