#include <gr-dstc/dstc.h>

#include <stdio.h>

int main(void)
{
    dstc_code *code = NULL;
    dstc_sim *sim = NULL;
    dstc_error why;
    const int failed = dstc_code_create("direct:mod=bpsk", &code, &why) ||
                       dstc_sim_create(code, "", 1, 1, &sim, &why) ||
                       dstc_sim_run(sim, 10, 0, 100000, 100000, 0, &why);
    if (failed)
        fprintf(stderr, "%s\n", why.message);
    else
        printf("%g\n", (double)dstc_sim_count(sim, DSTC_COUNT_ERRORS) / 100000);
    dstc_sim_destroy(sim);
    dstc_code_destroy(code);
    return failed;
}
