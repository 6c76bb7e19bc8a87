// The Python side shapes arrays, and explains a wrong shape. Here they are only kept in bounds.
#ifndef DSTC_BINDINGS_SIZES_H
#define DSTC_BINDINGS_SIZES_H

#include "bindings.h"

inline void require_size(const py::array &given, size_t size)
{
    if (size_t(given.size()) != size)
        throw std::invalid_argument("an array has the wrong size for this code.");
}

#endif
