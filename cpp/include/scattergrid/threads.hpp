// The number of threads. Results do not depend on it, to the last bit.
#pragma once

namespace scattergrid {

/// Uses `count` threads from now on; 0 means the default. That is SCATTERGRID_THREADS, or else
/// OMP_NUM_THREADS, or else the cores that this process may use, within a container's CPU quota.
void set_threads(int count);

/// The number of threads in use.
int get_threads();

}  // namespace scattergrid
