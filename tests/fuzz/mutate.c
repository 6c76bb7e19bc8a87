/* fuzz_NAME SEEDS RUNS [SEED]: runs a fuzz target on each line of SEEDS, then on RUNS mutations of
 * them. Most mutations keep the shape of the text, since a short run has no time to learn it. */
#include "fuzz.h"

#include <ctype.h>
#include <signal.h>
#include <sys/time.h>
#include <unistd.h>

enum { MAX_SEEDS = 256, MAX_INPUT = 2048, HANG_SECONDS = 30 };
#define COUNT(array) (sizeof(array) / sizeof *(array))

static const char *const odd_words[] = {
    "",     "0",     "1",        "2",     "3",          "4",          "5",
    "7",    "8",     "9",        "16",    "17",         "32",         "33",
    "63",   "64",    "65",       "255",   "256",        "65537",      "-1",
    "0.5",  "1e-40", "1e38",     "1e999", "nan",        "inf",        "0x10",
    "%s%n", "\xff",  "\xc3\xa9", "\"",    "2147483648", "4294967297", "18446744073709551617",
};

static char seeds[MAX_SEEDS][MAX_INPUT], input[MAX_INPUT];
static size_t seed_count;
static uint64_t state;

static size_t below(size_t limit)
{
    state = state * 6364136223846793005U + 1442695040888963407U;
    return (size_t)(state >> 33) % limit;
}

typedef struct span {
    const char *start;
    size_t length;
} span;

static bool in_word(char c)
{
    return c && c != 'x' && (isalnum((unsigned char)c) || strchr(".-_", c));
}

static bool in_entry(char c)
{
    return c && !strchr(",:|", c);
}

/* A run of like characters, at a random place. It may be empty. */
static span pick(const char *text, bool (*inside)(char))
{
    const char *start = text + below(strlen(text) + 1), *end = start;
    while (start > text && inside(start[-1]))
        start--;
    while (inside(*end))
        end++;
    return (span){start, (size_t)(end - start)};
}

static span pick_number(void)
{
    span word = pick(input, in_word);
    for (int tries = 0; tries < 20 && !isdigit((unsigned char)*word.start); tries++)
        word = pick(input, in_word);
    return word;
}

static void replace(span old, span new)
{
    char changed[MAX_INPUT];
    snprintf(changed, sizeof changed, "%.*s%.*s%s", (int)(old.start - input), input,
             (int)new.length, new.start, old.start + old.length);
    memcpy(input, changed, sizeof input);
}

static void mutate(void)
{
    const char *other = seeds[below(seed_count)], *odd = odd_words[below(COUNT(odd_words))];
    const char byte = (char)(1 + below(255));
    const size_t length = strlen(input), at = below(length + 1);
    switch (below(10)) {
    case 0:
        replace((span){input + at, at < length}, (span){&byte, below(2)});
        break;
    case 1:
        replace((span){input + at, 0}, (span){input, below(length + 1)});
        break;
    case 2:
        replace(pick(input, in_word), pick(other, in_word));
        break;
    case 3:
        replace(pick(input, in_entry), pick(other, in_entry));
        break;
    case 4:
    case 5:
        replace((span){input + length, 0}, (span){strchr(input, '|') ? "|" : ",", 1});
        replace((span){input + strlen(input), 0}, pick(other, in_entry));
        break;
    default:
        replace(pick_number(), (span){odd, strlen(odd)});
        break;
    }
}

static void report(int signal_number)
{
    const char *parts[] = {signal_number == SIGVTALRM ? "\nHung on: " : "\nFailed on: ", input,
                           "\n"};
    for (size_t i = 0; i < COUNT(parts); i++)
        if (write(STDERR_FILENO, parts[i], strlen(parts[i])) < 0)
            break;
    _exit(1);
}

static void run(void)
{
    setitimer(ITIMER_VIRTUAL, &(struct itimerval){.it_value = {.tv_sec = HANG_SECONDS}}, NULL);
    LLVMFuzzerTestOneInput((const uint8_t *)input, strlen(input));
}

int main(int count, char **words)
{
    FILE *file = count >= 3 ? fopen(words[1], "r") : NULL;
    REQUIRE(file);
    for (; seed_count < MAX_SEEDS && fgets(seeds[seed_count], MAX_INPUT, file); seed_count++)
        seeds[seed_count][strcspn(seeds[seed_count], "\n")] = 0;
    fclose(file);
    REQUIRE(seed_count > 0);
    state = count > 3 ? strtoull(words[3], NULL, 10) : 1;

    /* With abort_on_error=1, a sanitizer's report ends here too. */
    signal(SIGABRT, report);
    signal(SIGVTALRM, report);
    const size_t runs = strtoul(words[2], NULL, 10);
    for (size_t i = 0; i < seed_count + runs; i++) {
        memcpy(input, seeds[i % seed_count], sizeof input);
        for (size_t changes = i < seed_count ? 0 : 1 + below(3) * below(2); changes; changes--)
            mutate();
        run();
    }
    printf("%zu inputs\n", seed_count + runs);
    return 0;
}
