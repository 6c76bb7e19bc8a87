#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    char *name = text_of(data, size);
    if (!strcasestr(name, "file")) /* it would read whatever the name points to */
        check_round_trip(try_code(name));
    free(name);
    return 0;
}
