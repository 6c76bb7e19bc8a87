/* The best codes that `dstc code CODE --search` has found. They are what "u left out" means on the
 * air, so a row must never change. */
#include "codes/cyclic.h"

#include <string.h>

enum { LONGEST = 16 };

static const struct {
    uint32_t order;
    uint32_t u[LONGEST + 1]; /* ends with 0 */
} table[] = {
    {4, {1, 1}},
};

bool dstc_cyclic_look_up(dstc_cyclic *cyclic)
{
    const unsigned length = cyclic->length;
    for (size_t row = 0; length <= LONGEST && row < sizeof table / sizeof *table; row++) {
        const uint32_t *u = table[row].u;
        if (table[row].order == cyclic->order && u[length - 1] && !u[length]) {
            memcpy(cyclic->u, u, length * sizeof *u);
            return true;
        }
    }
    return false;
}
