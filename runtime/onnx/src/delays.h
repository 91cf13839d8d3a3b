#pragma once

#include "filter_source.h"

// Gives one ear its delay. What the renderer's delay line cannot take stays in the spectrum, or is
// put there. `duration_seconds` is the filter's. It does not allocate.
void set_delay(Filter &filter, size_t ear, float seconds, bool is_in_spectrum,
               double duration_seconds);
