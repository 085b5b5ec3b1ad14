// W1 over GSL's binomial, with its fastest sound generator. The thesis used the slower mt19937.
#include <algorithm>
#include <cmath>
#include <vector>

#include <gsl/gsl_randist.h>
#include <gsl/gsl_rng.h>

extern "C" double filter(int size, const double *data, int rows) {
    static gsl_rng *rng = gsl_rng_alloc(gsl_rng_taus2);
    struct State { unsigned s, i; };
    std::vector<State> states(size, {9000, 1000}), spare(size);
    std::vector<double> weights(size);
    const double recovers = -std::expm1(-0.11);
    double loglik = -rows * std::log(100 * std::sqrt(2 * M_PI));
    for (int row = 0; row < rows; ++row) {
        for (int k = 0; k < size; ++k) {
            State &x = states[k];
            const unsigned infections = gsl_ran_binomial(rng, -std::expm1(-0.13e-4 * x.i), x.s);
            x.i += infections - gsl_ran_binomial(rng, recovers, x.i);
            x.s -= infections;
            const double z = (x.i - data[row]) / 100;
            weights[k] = -0.5 * z * z;
        }
        const double top = *std::max_element(weights.begin(), weights.end());
        double total = 0;
        for (double &weight : weights) weight = total += std::exp(weight - top);
        const double offset = gsl_rng_uniform(rng);
        for (int k = 0, parent = 0; k < size; ++k) {
            while (parent < size - 1 && weights[parent] < (k + offset) * total / size) ++parent;
            spare[k] = states[parent];
        }
        states.swap(spare);
        loglik += top + std::log(total / size);
    }
    return loglik;
}
