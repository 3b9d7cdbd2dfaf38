/* app MIB: an app for the switching benchmark. Its memory compresses about 2.7 to 1. It answers each letter
 * on its standard input with a line, as app.js, app.py and App.java do:
 *
 *   r   return to the front: write to a quarter of the pages, of which seven in eight are the same each time
 *   f   draw a frame: read a fiftieth of those
 *   c   check all memory
 */
#include <err.h>
#include <inttypes.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <unistd.h>

#define PAGE 4096
#define WORDS (PAGE / sizeof(uint64_t))
#define RANDOM_WORDS (WORDS / 3)

static uint64_t mix(uint64_t x) {
    x = (x ^ (x >> 30)) * 0xbf58476d1ce4e5b9;
    x = (x ^ (x >> 27)) * 0x94d049bb133111eb;
    return x ^ (x >> 31);
}

static bool is_usual(size_t page) {
    return mix(page + 1) % 32 < 7;
}

static uint64_t sum_pages(const uint64_t *memory, size_t pages) {
    uint64_t sum = 0;

    for (size_t i = 0; i < pages * WORDS; i++)
        sum += memory[i] * (i | 1);
    return sum;
}

int main(int argc, char *argv[]) {
    size_t pages = argc == 2 ? strtoul(argv[1], NULL, 10) * 256 : 0;
    uint64_t *memory = mmap(NULL, pages * PAGE, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    uint64_t expected = 0, state = (uint64_t) getpid() << 32, round = 0;

    if (memory == MAP_FAILED)
        errx(2, "usage: app MIB");
    for (size_t page = 0; page < pages; page++)
        for (size_t i = page * WORDS; i < page * WORDS + RANDOM_WORDS; i++)
            expected += (memory[i] = mix(++state)) * (i | 1);

    setlinebuf(stdout);
    puts("ok");
    for (int command; (command = getchar()) != EOF; round++) {
        if (command == 'r')
            for (size_t page = 0; page < pages; page++)
                if (is_usual(page) || mix(page + (round << 32) + state) % 25 == 0) {
                    memory[page * WORDS]++;
                    expected += page * WORDS | 1;
                }
        if (command == 'f')
            for (size_t page = round % 50; page < pages; page += 50)
                if (is_usual(page))
                    (void) *(volatile uint64_t *) &memory[page * WORDS];
        puts(command == 'c' && sum_pages(memory, pages) != expected ? "corrupt" : "ok");
    }
    return 0;
}
