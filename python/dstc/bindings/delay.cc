#include "bindings.h"

#include <gr-dstc/blocks/delay_injector.h>

using gr::dstc::delay_injector;

void bind_delay(py::module &module)
{
    block_class<delay_injector>(module, "delay_injector",
                                "Delay, jitter, clock drift and carrier offset on one stream.")
        .def(py::init(&delay_injector::make), "delay"_a = 0.0, "jitter"_a = 0.0,
             "drift_ppm"_a = 0.0, "carrier_offset"_a = 0.0, "whole_jitter"_a = false,
             "burst_length"_a = 0, "length_tag"_a = "packet_len", "filter_taps"_a = 8, "seed"_a = 0)
        .def("set_delay", &delay_injector::set_delay, "delay"_a)
        .def("set_jitter", &delay_injector::set_jitter, "jitter"_a)
        .def("set_drift_ppm", &delay_injector::set_drift_ppm, "drift_ppm"_a)
        .def("set_carrier_offset", &delay_injector::set_carrier_offset, "carrier_offset"_a)
        .def("true_delay", &delay_injector::true_delay,
             "The delay of the next input sample, with jitter and drift.");
}
