#include "custom_code.h"
#include "linear_model.h"

#include <gr-dstc/sim.h>
#include <gr-dstc/sphere.h>

enum { BATCH = 25, MOST_BITS = 16 }; /* an odd batch, so that the last lanes stay empty */

typedef struct setting {
    const char *code;
    unsigned taps, batches;
} setting;

/* 4100 batches, so 102500 cases. */
static const setting settings[] = {
    {"algebraic:relays=2", 1, 1230},
    {"algebraic:relays=4", 1, 492},
    {"algebraic:relays=2,rx=3,mod=16qam", 1, 205},
    {"algebraic:relays=2,mod=8psk", 1, 410},
    {"algebraic:relays=3,mod=8psk,rx=2", 1, 41},
    {"algebraic:relays=3,mod=bpsk", 1, 369},
    {"algebraic:relays=1,mod=256qam", 1, 205},
    {"algebraic:relays=2,mod=64qam", 1, 41},
    {"algebraic:tx=2,relays=2,rx=1", 1, 123},
    {"algebraic:tx=2,relays=2,rx=2,mod=bpsk", 1, 123},
    {"algebraic:tx=2,relays=1,rx=2,source=random,matrices=random", 1, 82},
    {"algebraic:tx=2,relays=1,rx=1,source=uncoded", 1, 82},
    {"algebraic:relays=3,rx=2", 3, 82},
    {"multihop:relays=2x2", 1, 205},
    {"multihop:relays=2x2,rx=2", 1, 82},
    {"multihop:relays=2x2x2,mod=bpsk", 1, 41},
    {"repetition:relays=3,mod=16qam", 1, 82},
    {"direct:tx=3,rx=2,mod=8psk", 1, 41},
    {"direct:tx=2,rx=1,mod=16qam", 2, 82},
    {"mixed:rx=2,mod=8psk", 1, 82},
};

typedef struct batch {
    model models[BATCH];
    dstc_cf32 links[BATCH * MODEL_LINKS], received[BATCH * MODEL_ROWS / 2];
} batch;

static void draw_batch(batch *b, const dstc_code *code, unsigned taps, double snr_db, bool whiten,
                       dstc_random *place)
{
    for (size_t i = 0; i < BATCH; i++) {
        model *m = &b->models[i];
        model_draw(m, code, taps, snr_db, place);
        if (whiten)
            model_whiten(m);
        memcpy(b->links + i * m->link_count, m->links, m->link_count * sizeof *m->links);
        memcpy(b->received + i * m->rows / 2, m->received, m->rows / 2 * sizeof *m->received);
    }
}

/* The decoder is told this noise power. The true one is 1. */
static dstc_sphere *decoder_told(const batch *b, const char *method, float power)
{
    const float noise[] = {power, power, power, power};
    const model *m = b->models;
    dstc_channel *channel = NULL;
    dstc_sphere *decoder = NULL;
    assert_ok(dstc_channel_create(m->code, BATCH, m->taps, &channel, NULL));
    assert_ok(dstc_sphere_create(m->code, method, BATCH, m->taps, &decoder, NULL));
    dstc_channel_set_links(channel, b->links, m->gains, noise);
    assert_ok(dstc_sphere_set_channel(decoder, channel, NULL));
    dstc_channel_destroy(channel);
    return decoder;
}

static dstc_sphere *decoder_for(const batch *b, const char *method)
{
    return decoder_told(b, method, 1);
}

/* Returns how many answers were other codewords at the same distance, to a float's precision. */
static unsigned compare_with_all_codewords(const char *method, unsigned thinning)
{
    static batch b;
    dstc_random place = {.key = 2};
    unsigned ties = 0;
    for (const setting *s = settings; s < settings + sizeof settings / sizeof *settings; s++) {
        dstc_code *code = make_linear_code(s->code);
        const size_t symbols = code->linear->symbols;
        for (unsigned round = 0; round < s->batches; round += thinning) {
            draw_batch(&b, code, s->taps, round % 41, strcmp(method, "unwhitened") != 0, &place);
            uint8_t best[BATCH][MODEL_SYMBOLS], found[BATCH * MODEL_SYMBOLS];
            for (size_t i = 0; i < BATCH; i++)
                model_search(&b.models[i], best[i], NULL);
            FOR_EACH_SIMD_PATH()
            {
                dstc_sphere *decoder = decoder_for(&b, method);
                dstc_sphere_decode(decoder, b.received, BATCH, found);
                assert_int_equal(dstc_sphere_over_budget(decoder), 0);
                dstc_sphere_destroy(decoder);
                for (size_t i = 0; i < BATCH; i++) {
                    if (memcmp(best[i], found + i * symbols, symbols) == 0)
                        continue;
                    const double excess = model_distance(&b.models[i], found + i * symbols) -
                                          model_distance(&b.models[i], best[i]);
                    if (excess > 1e-3)
                        fail_msg("%s at %u dB on %s is off by %g", s->code, round % 41,
                                 dstc_simd_path(), excess);
                    ties++;
                }
            }
        }
        dstc_code_destroy(code);
    }
    return ties;
}

static void the_sphere_decoder_finds_the_most_likely_codeword(void **state)
{
    (void)state;
    const unsigned ties = compare_with_all_codewords("sphere", 1);
    print_message("%u near ties\n", ties);
    assert_in_range(ties, 0, 6);
}

/* The generic path searches depth first, and the wide ones in a pool. A weak signal overflows the
 * pool, and a noise that is told too low makes its first radius too small. */
static void every_path_finds_as_near_a_codeword_in_a_large_tree(void **state)
{
    (void)state;
    static const char *const names[] = {
        "algebraic:relays=8",          "algebraic:tx=2,relays=2,rx=2", "algebraic:relays=13",
        "multihop:relays=3x3",         "direct:tx=4,rx=4,mod=16qam",   "direct:tx=4,rx=1,mod=16qam",
        "algebraic:relays=6,mod=16qam"};
    static batch b;
    dstc_random place = {.key = 11};
    for (size_t name = 0; name < sizeof names / sizeof *names; name++) {
        dstc_code *code = make_linear_code(names[name]);
        for (unsigned round = 0; round < 8; round++) {
            draw_batch(&b, code, 1, 4 + 3 * (round & ~1U), true, &place);
            double nearest[BATCH];
            bool first = true;
            FOR_EACH_SIMD_PATH()
            {
                uint8_t found[BATCH * MODEL_SYMBOLS];
                dstc_sphere *decoder = decoder_told(&b, "sphere", round % 2 ? 0.3F : 1);
                dstc_sphere_decode(decoder, b.received, BATCH, found);
                assert_int_equal(dstc_sphere_over_budget(decoder), 0);
                dstc_sphere_destroy(decoder);
                for (size_t i = 0; i < BATCH; i++) {
                    const double distance =
                        model_distance(&b.models[i], found + i * code->linear->symbols);
                    nearest[i] = first ? distance : nearest[i];
                    assert_true(fabs(distance - nearest[i]) < 1e-3);
                }
                first = false;
            }
        }
        dstc_code_destroy(code);
    }
}

/* In silence, each codeword ties exactly with its negative. */
static void a_tie_is_broken_alike_whatever_the_neighbours(void **state)
{
    (void)state;
    enum { COUNT = 200, SYMBOLS = 4 };
    dstc_code *code = make_linear_code("direct:tx=4,rx=4,mod=16qam");
    const float noise[] = {1, 1, 1, 1};
    dstc_cf32 paths[SYMBOLS * SYMBOLS], received[COUNT][SYMBOLS] = {0};
    dstc_random place = {.key = 12};
    draw_normals(&place, sizeof paths / sizeof *paths, paths);
    for (size_t i = 0; i < COUNT; i += 2)
        draw_normals(&place, SYMBOLS, received[i]);
    FOR_EACH_SIMD_PATH()
    {
        dstc_channel *channel = NULL;
        dstc_sphere *decoder = NULL;
        assert_ok(dstc_channel_create(code, 1, 1, &channel, NULL));
        assert_ok(dstc_sphere_create(code, NULL, 1, 1, &decoder, NULL));
        dstc_channel_set_paths(channel, paths, noise);
        assert_ok(dstc_sphere_set_channel(decoder, channel, NULL));
        uint8_t together[COUNT][SYMBOLS], alone[SYMBOLS];
        dstc_sphere_decode(decoder, *received, COUNT, *together);
        for (size_t i = 0; i < COUNT; i++) {
            dstc_sphere_decode(decoder, received[i], 1, alone);
            assert_memory_equal(alone, together[i], SYMBOLS);
        }
        dstc_sphere_destroy(decoder);
        dstc_channel_destroy(channel);
    }
    dstc_code_destroy(code);
}

static void exhaustive_search_and_k_best_with_room_for_all_find_it_too(void **state)
{
    (void)state;
    assert_in_range(compare_with_all_codewords("exhaustive", 29), 0, 3);
    assert_in_range(compare_with_all_codewords("kbest:512", 29), 0, 3);
}

static void unwhitened_finds_the_nearest_codeword(void **state)
{
    (void)state;
    assert_in_range(compare_with_all_codewords("unwhitened", 13), 0, 3);
}

static void soft_bits_are_the_clipped_max_log_llrs(void **state)
{
    (void)state;
    static batch b;
    dstc_random place = {.key = 3};
    const float clip = 6;
    for (const setting *s = settings; s < settings + sizeof settings / sizeof *settings; s++) {
        dstc_code *code = make_linear_code(s->code);
        const size_t bits = (size_t)code->block_bits;
        for (int snr_db = 0; snr_db <= 30; snr_db += 10) {
            draw_batch(&b, code, s->taps, snr_db, true, &place);
            double least[BATCH][MOST_BITS][2] = {{{0}}};
            uint8_t best[MODEL_SYMBOLS];
            for (size_t i = 0; i < BATCH; i++)
                model_search(&b.models[i], best, least[i]);
            FOR_EACH_SIMD_PATH()
            {
                float llrs[BATCH * MOST_BITS];
                dstc_sphere *decoder = decoder_for(&b, NULL);
                dstc_sphere_decode_soft(decoder, b.received, BATCH, clip, llrs);
                dstc_sphere_destroy(decoder);
                for (size_t i = 0; i < BATCH * bits; i++) {
                    const double *each = least[i / bits][i % bits];
                    assert_true(fabs(llrs[i] - fmax(-clip, fmin(clip, (each[0] - each[1]) / 2))) <
                                0.02);
                }
            }
        }
        dstc_code_destroy(code);
    }
}

/* It is not exact, so this only bounds how often it differs, over every alphabet and shape. */
static void expectation_propagation_mostly_finds_the_most_likely_codeword(void **state)
{
    (void)state;
    static batch b;
    dstc_random place = {.key = 5};
    for (const setting *s = settings; s < settings + sizeof settings / sizeof *settings; s++) {
        dstc_code *code = make_linear_code(s->code);
        const size_t symbols = code->linear->symbols;
        draw_batch(&b, code, s->taps, 30, true, &place);
        uint8_t best[MODEL_SYMBOLS], found[BATCH * MODEL_SYMBOLS];
        dstc_sphere *decoder = decoder_for(&b, "ep");
        dstc_sphere_decode(decoder, b.received, BATCH, found);
        dstc_sphere_destroy(decoder);
        unsigned others = 0;
        for (size_t i = 0; i < BATCH; i++) {
            model_search(&b.models[i], best, NULL);
            others += memcmp(best, found + i * symbols, symbols) != 0;
        }
        /* With more unknowns than samples, at the destination or at the relays, a Gaussian says too
         * little of each. */
        if (symbols <= b.models->rows / 2 && code->tx <= code->rx &&
            (!code->stages || code->tx <= code->relays[0]))
            assert_in_range(others, 0, 3);
        dstc_code_destroy(code);
    }
}

/* With orthogonal columns nothing is lost by a linear receiver, if its bias is taken out. */
static void mmse_is_exact_on_an_orthogonal_design(void **state)
{
    (void)state;
    static batch b;
    static const char *const names[] = {"alamouti:mod=16qam", "alamouti:mod=8psk,rx=2"};
    dstc_random place = {.key = 4};
    for (int round = 0; round < 40; round++) {
        dstc_code *code = make_linear_code(names[round % 2]);
        draw_batch(&b, code, 1, round / 2.0, true, &place);
        FOR_EACH_SIMD_PATH()
        {
            uint8_t best[MODEL_SYMBOLS], found[BATCH][2];
            dstc_sphere *decoder = decoder_for(&b, "mmse");
            dstc_sphere_decode(decoder, b.received, BATCH, found[0]);
            dstc_sphere_destroy(decoder);
            for (size_t i = 0; i < BATCH; i++) {
                model_search(&b.models[i], best, NULL);
                assert_memory_equal(best, found[i], 2);
            }
        }
        dstc_code_destroy(code);
    }
}

/* Gives the searches that ran out of the budget. Each path but the first has the gain `rest`. */
static uint64_t decode_with_paths(const char *name, dstc_cf32 first, dstc_cf32 rest, float noise,
                                  dstc_cf32 sample, uint64_t budget)
{
    dstc_code *code = make_linear_code(name);
    dstc_channel *channel = NULL;
    dstc_sphere *decoder = NULL;
    assert_ok(dstc_channel_create(code, 1, 1, &channel, NULL));
    assert_ok(dstc_sphere_create(code, NULL, 1, 1, &decoder, NULL));
    dstc_sphere_set_node_budget(decoder, budget);
    dstc_cf32 paths[DSTC_MAX_PATHS], received[DSTC_MAX_PATHS];
    for (size_t i = 0; i < DSTC_MAX_PATHS; i++) {
        paths[i] = i ? rest : first;
        received[i] = sample * cexpf(I * (float)(i * i));
    }
    dstc_channel_set_paths(channel, paths, &noise);
    assert_ok(dstc_sphere_set_channel(decoder, channel, NULL));
    uint8_t symbols[DSTC_MAX_SYMBOLS];
    float llrs[8 * DSTC_MAX_SYMBOLS];
    dstc_sphere_decode(decoder, received, 1, symbols);
    const uint64_t over_budget = dstc_sphere_over_budget(decoder);
    dstc_sphere_decode_soft(decoder, received, 1, 8, llrs);
    for (size_t i = 0; i < code->linear->symbols; i++)
        assert_true(symbols[i] < code->linear->constellation.size);
    for (size_t i = 0; i < (size_t)code->block_bits; i++)
        assert_true(fabsf(llrs[i]) <= 8.001F);
    dstc_sphere_destroy(decoder);
    dstc_channel_destroy(channel);
    dstc_code_destroy(code);
    return over_budget;
}

static void a_dead_or_broken_channel_needs_no_search(void **state)
{
    (void)state;
    static const char *const names[] = {"algebraic:relays=32", "algebraic:relays=32,mod=8psk",
                                        "algebraic:tx=4,relays=8,rx=4,mod=64qam"};
    FOR_EACH_SIMD_PATH()
    {
        for (size_t i = 0; i < 3; i++) {
            assert_int_equal(decode_with_paths(names[i], 0, 0, 1, 1, 5000), 0);
            assert_int_equal(decode_with_paths(names[i], 0, 0, 0, 0, 5000), 0);
            assert_int_equal(decode_with_paths(names[i], NAN, 1, 1, 1, 5000), 0);
            assert_int_equal(decode_with_paths(names[i], INFINITY, 1, 1, 1, 5000), 0);
            assert_int_equal(decode_with_paths(names[i], 1, 0, 1, NAN, 5000), 0);
        }
    }
}

static void a_hopeless_search_stops_at_its_budget(void **state)
{
    (void)state;
    assert_int_equal(decode_with_paths("algebraic:tx=4,relays=8,rx=4", 9, 0, 1, 5, 5000), 1);
}

/* 128 unknowns at 30 dB, where the Babai point is often wrong near the root. */
static void a_large_code_decodes_within_a_small_budget(void **state)
{
    (void)state;
    dstc_code *code = make_code("algebraic:tx=4,relays=4,rx=4");
    dstc_sim *sim = NULL;
    assert_ok(dstc_sim_create(code, "node-budget=100000", 1, 1, &sim, NULL));
    assert_ok(dstc_sim_run(sim, 30, 0, 96, 96, 0, NULL));
    assert_in_range(dstc_sim_count(sim, DSTC_COUNT_ERRORS), 0, 1);
    dstc_sim_destroy(sim);
    dstc_code_destroy(code);
}

static void bad_settings_are_refused(void **state)
{
    (void)state;
    dstc_code *code = make_linear_code("algebraic:relays=16");
    dstc_sphere *decoder = NULL;
    dstc_channel *channel = NULL;
    static const char *const methods[] = {"exhaustive", "zf", "kbest:0", "kbest:x"};
    for (size_t i = 0; i < 4; i++)
        assert_int_equal(dstc_sphere_create(code, methods[i], 1, 1, &decoder, NULL),
                         DSTC_BAD_INPUT);
    assert_int_equal(dstc_sphere_create(code, NULL, SIZE_MAX, 1, &decoder, NULL), DSTC_BAD_INPUT);
    assert_ok(dstc_sphere_create(code, NULL, 1, 1, &decoder, NULL));
    assert_ok(dstc_channel_create(code, 2, 1, &channel, NULL));
    assert_int_equal(dstc_sphere_set_channel(decoder, channel, NULL), DSTC_BAD_INPUT);
    dstc_channel_destroy(channel);
    dstc_sphere_destroy(decoder);
    dstc_code_destroy(code);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_sphere_decoder_finds_the_most_likely_codeword),
        cmocka_unit_test(every_path_finds_as_near_a_codeword_in_a_large_tree),
        cmocka_unit_test(a_tie_is_broken_alike_whatever_the_neighbours),
        cmocka_unit_test(exhaustive_search_and_k_best_with_room_for_all_find_it_too),
        cmocka_unit_test(unwhitened_finds_the_nearest_codeword),
        cmocka_unit_test(soft_bits_are_the_clipped_max_log_llrs),
        cmocka_unit_test(expectation_propagation_mostly_finds_the_most_likely_codeword),
        cmocka_unit_test(mmse_is_exact_on_an_orthogonal_design),
        cmocka_unit_test(a_dead_or_broken_channel_needs_no_search),
        cmocka_unit_test(a_hopeless_search_stops_at_its_budget),
        cmocka_unit_test(a_large_code_decodes_within_a_small_budget),
        cmocka_unit_test(bad_settings_are_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
