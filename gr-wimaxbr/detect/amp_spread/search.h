// `amp-spread`'s search over codes and delays.
#pragma once

#include "prior.h"
#include "screen.h"

namespace wimaxbr::spread {

// All that is fixed for one code matrix and one set of carriers.
struct Search {
    int length, count;
    DelayModel model;
    Screen screen;
    RowProduct spread, despread;  // C and C^T
    int max_iterations, max_search_iterations;
    float false_budget;
};

// Replaces what `amp` found, unless it explains the symbol less well. `set` is as for `run_on`.
void search(int set, const Search& fixed, const Signal<2>& y, float amp_residual_power,
            Found& found);

}  // namespace wimaxbr::spread
