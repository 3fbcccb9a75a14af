/* The reduced DFIG under super-twisting, vectorised by hand: the practical limit of one core.
 * It has the same RK4 step and law as WindDFIG-v0, but steady wind, no drift and no metrics.
 * Usage: dfig_limit LANES STEPS. Prints the seconds taken and the RMS torque error at the end. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

enum { BLOCK = 64 };
static const float H = 1e-3f, RR = 0.228f, LSIG = 1.58197e-3f, PSI = 0.973828f, WS = 376.991f,
                   J = 3.662f, KT = 2.92148f, KQ = 550.687f, Q0 = 15810.9f, K_OPT = 2.42062e-3f,
                   SPEED_PER_WIND = 25 / 7.3f, DISC = 102.542f;

typedef struct { float idr, iqr, om; } State;

static inline State rates(State x, float vdr, float vqr, float wind) {
    float slip = WS - 2 * x.om, per_om = 1 / x.om, inverse_lam = SPEED_PER_WIND * wind * per_om;
    float cp = 9.5946f * (12 * inverse_lam - 1) * expf(-20 * inverse_lam);
    return (State){(vdr - RR * x.idr) / LSIG + slip * x.iqr,
                   (vqr - RR * x.iqr - slip * PSI) / LSIG - slip * x.idr,
                   (DISC * cp * wind * wind * wind * per_om - KT * x.iqr) / J};
}

static inline State moved(State x, State slope, float by) {
    return (State){x.idr + by * slope.idr, x.iqr + by * slope.iqr, x.om + by * slope.om};
}

static inline float sign(float s) { return (s > 0) - (s < 0); }
static inline float clip(float v, float most) { return fminf(fmaxf(v, -most), most); }

static double run_block(int first, int lanes, int steps) {
    float idr[BLOCK], iqr[BLOCK], om[BLOCK], wind[BLOCK], z1[BLOCK] = {0}, z2[BLOCK] = {0};
    for (int i = 0; i < BLOCK; i++) {
        wind[i] = 6 + 3.0f * (first + i) / lanes;
        om[i] = 7.3f * SPEED_PER_WIND * wind[i];
        idr[i] = Q0 / KQ;
        iqr[i] = K_OPT * om[i] * om[i] / KT;
    }
    for (int step = 0; step < steps; step++) {
#pragma omp simd
        for (int i = 0; i < BLOCK; i++) {
            State x = {idr[i], iqr[i], om[i]};
            float s1 = K_OPT * x.om * x.om - KT * x.iqr, s2 = KQ * x.idr - Q0, slip = WS - 2 * x.om;
            float w1 = 0.15f * sqrtf(fabsf(s1)) * sign(s1), w2 = 0.008f * sqrtf(fabsf(s2)) * sign(s2);
            float vqr = clip(RR * x.iqr + slip * (LSIG * x.idr + PSI) + w1 + z1[i], 250);
            float vdr = clip(RR * x.idr - slip * LSIG * x.iqr - w2 - z2[i], 100);
            z1[i] += H * 10 * sign(s1);
            z2[i] += H * 2 * sign(s2);
            State k1 = rates(x, vdr, vqr, wind[i]);
            State k2 = rates(moved(x, k1, H / 2), vdr, vqr, wind[i]);
            State k3 = rates(moved(x, k2, H / 2), vdr, vqr, wind[i]);
            State k4 = rates(moved(x, k3, H), vdr, vqr, wind[i]);
            x = moved(moved(moved(moved(x, k1, H / 6), k2, H / 3), k3, H / 3), k4, H / 6);
            idr[i] = x.idr, iqr[i] = x.iqr, om[i] = x.om;
        }
    }
    double squares = 0;
    for (int i = 0; i < BLOCK; i++) squares += pow(K_OPT * om[i] * om[i] - KT * iqr[i], 2);
    return squares;
}

static double now(void) {
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return t.tv_sec + 1e-9 * t.tv_nsec;
}

int main(int argc, char **argv) {
    if (argc != 3) return 2;
    int lanes = atoi(argv[1]), steps = atoi(argv[2]);
    double squares = 0, began = now();
#pragma omp parallel for reduction(+ : squares)
    for (int first = 0; first < lanes; first += BLOCK) squares += run_block(first, lanes, steps);
    printf("%g %g\n", now() - began, sqrt(squares / lanes));
    return 0;
}
