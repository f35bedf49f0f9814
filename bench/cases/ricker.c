/* The Ricker exponents written directly in AVX2, as a bound on what the engine's interpreter could reach. */
#include <immintrin.h>
#include <math.h>

enum { VECTORS = 8, WIDTH = 4, STEPS_PER_LOG = 20 };

static inline __m256d exponential(__m256d x) {
    const __m256d rounder = _mm256_set1_pd(0x1.8p52 + 1023), one = _mm256_set1_pd(1);
    const __m256d biased = _mm256_fmadd_pd(x, _mm256_set1_pd(M_LOG2E), rounder), n = biased - rounder;
    const __m256d r = x - n * 0x1.62e42feep-1 - n * 0x1.a39ef35793c76p-33;
    static const double factorials[] = {479001600, 39916800, 3628800, 362880, 40320, 5040, 720, 120, 24, 6, 2};
    __m256d series = _mm256_set1_pd(1 / factorials[0]);
#pragma GCC unroll 16
    for (int k = 1; k < 11; k++) series = series * r + 1 / factorials[k];
    series = (series * r + one) * r + one;
    return series * _mm256_castsi256_pd(_mm256_slli_epi64(_mm256_castpd_si256(biased), 52));
}

/* `count` is a multiple of 32, and `steps` of 20. */
void exponents(const double *rates, double *out, long count, long skip, long steps) {
    for (long first = 0; first < count; first += VECTORS * WIDTH) {
        __m256d r[VECTORS], x[VECTORS], product[VECTORS];
        double sums[VECTORS][WIDTH] = {0};
        for (int k = 0; k < VECTORS; k++) r[k] = _mm256_loadu_pd(rates + first + WIDTH * k), x[k] = _mm256_set1_pd(0.5);
        for (long step = 0; step < skip; step++)
            for (int k = 0; k < VECTORS; k++) x[k] *= exponential(r[k] * (1 - x[k]));
        for (long done = 0; done < steps; done += STEPS_PER_LOG) {
            for (int k = 0; k < VECTORS; k++) product[k] = _mm256_set1_pd(1);
            for (int step = 0; step < STEPS_PER_LOG; step++)
                for (int k = 0; k < VECTORS; k++) {
                    const __m256d growth = exponential(r[k] * (1 - x[k]));
                    product[k] *= growth * (1 - r[k] * x[k]);
                    x[k] *= growth;
                }
            for (int k = 0; k < VECTORS; k++)
                for (int lane = 0; lane < WIDTH; lane++) sums[k][lane] += log(fabs(product[k][lane]));
        }
        for (int k = 0; k < VECTORS * WIDTH; k++) out[first + k] = sums[k / WIDTH][k % WIDTH] / steps;
    }
}
