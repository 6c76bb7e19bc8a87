/* The input is a code file, in which | may stand for the end of a line. */
#include "fuzz.h"

#include <sys/mman.h>
#include <unistd.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    FILE *file = fdopen(memfd_create("code", 0), "w");
    REQUIRE(file);
    for (size_t i = 0; i < size; i++)
        fputc(data[i] == '|' ? '\n' : data[i], file);
    REQUIRE(fflush(file) == 0);
    char name[64];
    snprintf(name, sizeof name, "custom:file=/proc/self/fd/%d", fileno(file));
    check_round_trip(try_code(name));
    fclose(file);
    return 0;
}
