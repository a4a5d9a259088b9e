#include "radio/air/noise.h"

#include <string.h>

#include "base/rng.h"
#include "base/util.h"
#include "radio/kernels.h"

static cf32 random_phasor(struct rng *rng)
{
    return cexpf(I * (float)(2 * M_PI * rng_uniform(rng)));
}

void air_noise_init(struct air_noise *noise, uint64_t seed, float rms)
{
    struct rng rng = rng_seeded(seed, 0);
    noise->seed = rng_next(&rng);
    /* One magnitude from each slice of the Rayleigh law, shuffled: every seed gets the same power and tail.
     */
    for (uint32_t i = 0; i < AIR_NOISE_GAUSSIANS; i++) {
        const uint32_t place = rng_below(&rng, i + 1);
        const float magnitude = rms * sqrtf(-logf(((float)i + 0.5F) / AIR_NOISE_GAUSSIANS));
        noise->gaussians[i] = place < i ? noise->gaussians[place] : 0;
        noise->gaussians[place] = magnitude * random_phasor(&rng);
    }
    for (size_t i = 0; i < AIR_NOISE_PHASORS; i++)
        noise->phasors[i] = random_phasor(&rng);
    memcpy(noise->gaussians + AIR_NOISE_GAUSSIANS, noise->gaussians, AIR_NOISE_BLOCK * sizeof(cf32));
    memcpy(noise->phasors + AIR_NOISE_PHASORS, noise->phasors, AIR_NOISE_BLOCK * sizeof(cf32));
}

void air_noise_fill(const struct air_noise *noise, unsigned stream, int64_t time, cf32 *out, size_t count)
{
    for (size_t done = 0; done < count;) {
        const uint64_t now = (uint64_t)time + done;
        const size_t skip = now % AIR_NOISE_BLOCK;
        const size_t part = MIN(count - done, AIR_NOISE_BLOCK - skip);
        struct rng rng = rng_seeded(noise->seed + stream, now / AIR_NOISE_BLOCK);
        const cf32 *gaussians = noise->gaussians + rng_below(&rng, AIR_NOISE_GAUSSIANS);
        const cf32 *phasors = noise->phasors + rng_below(&rng, AIR_NOISE_PHASORS);
        samples_product(out + done, gaussians + skip, phasors + skip, part);
        done += part;
    }
}
