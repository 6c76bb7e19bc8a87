"""Opening and tuning a radio, through gr-uhd or gr-soapy."""
import importlib
import math
from dataclasses import dataclass
from typing import Any, Optional

from ..flowgraph import logging_to_stderr

UHD, SOAPY = "uhd", "soapy"
_RATE_TOLERANCE = 5e-6  # the receiver follows a clock that is this far off


@dataclass(frozen=True)
class Tuning:
    frequency: Optional[float] = None  # Hz
    gain: Optional[float] = None  # dB; None leaves it to the driver
    antenna: str = ""  # the connector, such as TX/RX


def driver_of(port: str) -> Optional[str]:
    """None for a file or a pipe."""
    driver, colon, _ = port.partition(":")
    return driver if colon and driver in (UHD, SOAPY) else None


def _open_uhd(uhd: Any, device: str, sends: bool, antennas: int, rate: float,
              tuning: Tuning) -> Any:
    stream = uhd.stream_args(cpu_format="fc32", channels=list(range(antennas)))
    # With no length tag named, the sink goes by tx_sob, tx_eob and tx_time.
    block = uhd.usrp_sink(device, stream, "") if sends else uhd.usrp_source(device, stream)
    block.set_samp_rate(rate)
    for channel in range(antennas):
        block.set_center_freq(tuning.frequency, channel)
        if tuning.gain is not None:
            block.set_gain(tuning.gain, channel)
        if tuning.antenna:
            block.set_antenna(tuning.antenna, channel)
    return block


def _open_soapy(soapy: Any, device: str, sends: bool, antennas: int, rate: float,
                tuning: Tuning) -> Any:
    block = (soapy.sink if sends else soapy.source)(device, "fc32", antennas, "", "", [""], [""])
    for channel in range(antennas):
        block.set_sample_rate(channel, rate)
        block.set_frequency(channel, tuning.frequency)
        if not sends and block.has_gain_mode(channel):
            block.set_gain_mode(channel, False)  # a gain that moves within a burst ruins it
        if tuning.gain is not None:
            span = block.get_gain_range(channel)
            if not span.minimum() <= tuning.gain <= span.maximum():  # gr-soapy would only warn
                raise ValueError(f"its gain goes from {span.minimum():g} to {span.maximum():g} dB")
            block.set_gain(channel, tuning.gain)
        if tuning.antenna:
            block.set_antenna(channel, tuning.antenna)
    return block


def open_radio(port: str, sends: bool, antennas: int, rate: float, tuning: Tuning) -> Any:
    driver, _, device = port.partition(":")
    if tuning.frequency is None:
        raise ValueError(f"no frequency is given for {port}. Add --freq, in Hz.")
    try:
        module = importlib.import_module(f"gnuradio.{driver}")
    except ImportError as error:
        raise ValueError(f"gr-{driver} cannot be loaded ({error}). Install a GNU Radio that was "
                         "built with it.") from None
    try:
        with logging_to_stderr():
            block = (_open_uhd if driver == UHD else _open_soapy)(module, device, sends, antennas,
                                                                  rate, tuning)
        actual = block.get_samp_rate() if driver == UHD else block.get_sample_rate(0)
    except (RuntimeError, ValueError, LookupError) as error:
        finder = "uhd_find_devices" if driver == UHD else "SoapySDRUtil --find"
        cause = " ".join(str(error).split()).rstrip(".")
        raise ValueError(f"{port} cannot be set up: {cause}. Check the settings; '{finder}' lists "
                         "the radios.") from None
    if not math.isclose(actual, rate, rel_tol=_RATE_TOLERANCE):
        raise ValueError(f"{port} cannot run at {rate:.10g} samples a second, and offers "
                         f"{actual:.10g}. Use a rate that every node can.")
    return block
