#include "bindings.h"

__attribute__((weak)) void bind_linear_blocks(py::module &module);
__attribute__((weak)) void bind_linear_arrays(py::module &module);
__attribute__((weak)) void bind_differential(py::module &module);
__attribute__((weak)) void bind_fading(py::module &module);
__attribute__((weak)) void bind_trellis(py::module &module);
__attribute__((weak)) void bind_delay(py::module &module);
__attribute__((weak)) void bind_air(py::module &module);
__attribute__((weak)) void bind_recordings(py::module &module);

PYBIND11_MODULE(dstc_python, module)
{
    py::module::import("gnuradio.gr"); // registers the classes that our blocks derive from
    for (auto bind : {bind_code, bind_linear_blocks, bind_linear_arrays, bind_differential,
                      bind_fading, bind_trellis, bind_delay, bind_air, bind_recordings})
        if (bind)
            bind(module);
}
