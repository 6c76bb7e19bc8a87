// What the differential blocks and their bindings share.
#ifndef DSTC_BLOCKS_DIFFERENTIAL_H
#define DSTC_BLOCKS_DIFFERENTIAL_H

#include "handle.h"

#include <gr-dstc/differential.h>

#include <cmath>

namespace gr::dstc
{

inline handle<dstc_differential_decoder> open_decoder(const code::sptr &shared,
                                                      const std::string &decoder, int window)
{
    const std::string options = "window=" + std::to_string(window) + ",decoder=" + decoder;
    return create(dstc_differential_decoder_create, dstc_differential_decoder_destroy, core(shared),
                  options.c_str());
}

inline size_t ratios_per_message(const code::sptr &shared)
{
    return static_cast<size_t>(std::ceil(dstc_code_block_bits(core(shared))));
}

} // namespace gr::dstc

#endif
