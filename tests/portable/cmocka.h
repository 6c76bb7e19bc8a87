/* As much of cmocka as the kernels' tests use, for a processor that it is not installed for. */
#ifndef DSTC_TESTS_PORTABLE_CMOCKA_H
#define DSTC_TESTS_PORTABLE_CMOCKA_H

#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define print_message printf
#define fail_msg(...)                                                                              \
    (printf("%s:%d: ", __FILE__, __LINE__), printf(__VA_ARGS__), puts(""), exit(1))

#define assert_true(condition) ((condition) ? (void)0 : fail_msg("not true: %s", #condition))
#define assert_false(condition) assert_true(!(condition))
#define assert_null(pointer) assert_true((pointer) == NULL)
#define assert_non_null(pointer) assert_true((pointer) != NULL)
#define assert_int_equal(a, b) assert_true((uintmax_t)(a) == (uintmax_t)(b))
#define assert_int_not_equal(a, b) assert_true((uintmax_t)(a) != (uintmax_t)(b))
#define assert_in_range(value, low, high) assert_true(in_range(value, low, high))
#define assert_float_equal(a, b, tolerance) assert_true(near(a, b, tolerance))
#define assert_string_equal(a, b) assert_true(strcmp(a, b) == 0)
#define assert_memory_equal(a, b, size) assert_true(memcmp(a, b, size) == 0)
#define assert_memory_not_equal(a, b, size) assert_true(memcmp(a, b, size) != 0)

static inline int in_range(uintmax_t value, uintmax_t low, uintmax_t high)
{
    return value >= low && value <= high;
}

static inline int near(float a, float b, float tolerance)
{
    return fabsf(a - b) <= fmaxf(tolerance, 0x1p-23F * fmaxf(fabsf(a), fabsf(b)));
}

struct CMUnitTest {
    const char *name;
    void (*run)(void **state);
    int (*set_up)(void **state), (*tear_down)(void **state);
};

#define cmocka_unit_test_setup_teardown(function, before, after)                                   \
    {                                                                                              \
        .name = #function, .run = (function), .set_up = (before), .tear_down = (after)             \
    }
#define cmocka_unit_test(function) cmocka_unit_test_setup_teardown(function, NULL, NULL)
#define cmocka_run_group_tests(tests, set_up, tear_down)                                           \
    run_tests(tests, sizeof(tests) / sizeof *(tests), set_up, tear_down)

static inline int run_tests(const struct CMUnitTest *tests, size_t count, int (*set_up)(void **),
                            int (*tear_down)(void **))
{
    void *state = NULL;
    if (set_up && set_up(&state) != 0)
        return 1;
    for (size_t i = 0; i < count; i++) {
        puts(tests[i].name);
        if (tests[i].set_up && tests[i].set_up(&state) != 0)
            return 1;
        tests[i].run(&state);
        if (tests[i].tear_down && tests[i].tear_down(&state) != 0)
            return 1;
    }
    return tear_down ? tear_down(&state) : 0;
}

#endif
