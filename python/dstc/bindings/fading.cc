#include "bindings.h"

#include <gr-dstc/blocks/fading_link.h>

using gr::dstc::fading_link;

void bind_fading(py::module &module)
{
    block_class<fading_link>(module, "fading_link",
                             "Flat Rayleigh fading from every input to every output, and noise.")
        .def(py::init(&fading_link::make), "inputs"_a, "outputs"_a, "coherence"_a,
             "noise_power"_a = 1.0, "seed"_a = 0, "doppler"_a = 0.0, "carrier_offset"_a = 0.0,
             "publish"_a = false, "link"_a = 0)
        .def("set_coherence", &fading_link::set_coherence, "coherence"_a)
        .def("set_noise_power", &fading_link::set_noise_power, "noise_power"_a)
        .def("set_doppler", &fading_link::set_doppler, "doppler"_a)
        .def("set_carrier_offset", &fading_link::set_carrier_offset, "carrier_offset"_a);
}
