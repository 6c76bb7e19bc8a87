#include "handle.h"

namespace gr::dstc
{

code::sptr code::make(const std::string &name)
{
    if (name.find('\0') != std::string::npos)
        throw std::invalid_argument("the name of the code holds a NUL character. Remove it.");
    return sptr(new code(create(dstc_code_create, dstc_code_destroy, name.c_str()).release()));
}

} // namespace gr::dstc
