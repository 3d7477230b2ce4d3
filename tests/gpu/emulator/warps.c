/* Runs the threads of a translated kernel as warps of 32, which take turns from vote to vote. */

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef uint16_t u16;
typedef uint32_t u32;
typedef uint64_t u64;
typedef int32_t s32;
typedef int64_t s64;
typedef double f64;

enum { WARP = 32, ENDED = -1, WARPS_AT_ONCE = 4 };
enum { SUCCESS = 0, ILLEGAL_ADDRESS = 700, MISALIGNED_ADDRESS = 716, LAUNCH_FAILED = 719 };

typedef struct {
    u64 registers[REGISTERS + 1], block, place;
    int vote, flag, needs_all;
    _Alignas(16) char local[LOCAL_BYTES + 16];
} Thread;

static int status;
static u64 *allocations; /* It holds the start and the end of each, and then 0. */
static _Alignas(16) char nowhere[16];

static f64 as_float(u64 bits) { f64 x; memcpy(&x, &bits, 8); return x; }
static u64 as_bits(f64 x) { u64 bits; memcpy(&bits, &x, 8); return bits; }
/* A card clamps what does not fit, where a processor gives the least integer. */
static s32 to_s32(f64 x) { return isnan(x) ? 0 : fmax(fmin(x, INT32_MAX), INT32_MIN); }

static void *refused(int cause) { status = cause; return nowhere; }

static void *in_local(Thread *t, u64 offset, u64 size) {
    if (offset % size) return refused(MISALIGNED_ADDRESS);
    return offset < LOCAL_BYTES ? t->local + offset : refused(ILLEGAL_ADDRESS);
}

static void *anywhere(Thread *t, u64 address, u64 size) {
    if (address - (u64)t->local < LOCAL_BYTES) return in_local(t, address - (u64)t->local, size);
    if (address % size) return refused(MISALIGNED_ADDRESS);
    for (u64 *each = allocations; *each; each += 2)
        if (each[0] <= address && address + size <= each[1]) return (void *)address;
    return address - (u64)constants < sizeof constants ? (void *)address : refused(ILLEGAL_ADDRESS);
}

static int resume(Thread *t, u64 *parameters, u64 block_size);

/* Take a warp to its next vote, and tell whether it has one. All its threads must come to the same. */
static int advance(Thread *warp, u64 *parameters, u64 block_size) {
    int yes = 0;
    if (warp->vote == ENDED) return 0;
    for (Thread *t = warp; t < warp + WARP; t++) {
        if (resume(t, parameters, block_size) != warp->vote) status = LAUNCH_FAILED;
        yes += t->flag;
    }
    for (Thread *t = warp; t < warp + WARP; t++) t->flag = t->needs_all ? yes == WARP : yes > 0;
    return warp->vote != ENDED;
}

int launch(u64 blocks, u64 block_size, u64 *parameters, u64 *allocated) {
    u64 together = WARPS_AT_ONCE * WARP, total = blocks * block_size;
    Thread *threads = aligned_alloc(16, together * sizeof(Thread));
    allocations = allocated;
    status = SUCCESS;
    for (u64 first = 0; first < total && !status; first += together) {
        memset(threads, 0x7F, together * sizeof(Thread));
        for (u64 i = 0; i < together; i++) {
            threads[i].block = (first + i) / block_size;
            threads[i].place = (first + i) % block_size;
            threads[i].vote = first + i < total ? 0 : ENDED;
        }
        for (int running = 1; running && !status;) {
            running = 0;
            for (int warp = WARPS_AT_ONCE; warp--;) running += advance(threads + warp * WARP, parameters, block_size);
        }
    }
    free(threads);
    return status;
}
