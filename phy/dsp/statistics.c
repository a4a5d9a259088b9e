#include "phy/dsp/statistics.h"

#include "base/util.h"

#define LOWEST_SNR 1e-3F

/* The tail of a beta distribution with whole parameters is a binomial sum. */
double chance_of_share(double share, unsigned some, unsigned total)
{
    if (!(share * total > some) || some >= total)
        return 1;
    if (share >= 1)
        return 0;
    const unsigned trials = total - 1;
    const double odds = share / (1 - share);
    double term = pow(1 - share, trials);
    double sum = 0;
    for (unsigned hits = 0; hits < some && term > 0; hits++) {
        sum += term;
        term *= odds * (trials - hits) / (hits + 1);
    }
    return sum;
}

float noise_level(float nats, unsigned antennas)
{
    return (nats + (float)(antennas - 1) * logf(2 + 1.15F * nats)) / (float)antennas;
}

float capacity_snr_db(const struct capacity *capacity)
{
    const double nats = (capacity->nats + log1p(capacity->excess)) / MAX(capacity->tones, 1);
    return power_to_db(fmaxf((float)expm1(nats), LOWEST_SNR));
}
