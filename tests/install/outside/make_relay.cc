#include <gr-dstc/blocks/relay.h>

#include <iostream>

int main()
{
    const auto code = gr::dstc::code::make("multihop:relays=2x2");
    std::cout << gr::dstc::relay::make(code, 0, 1, 20, true)->name() << '\n';
}
