// How many threads the surroundings of the process ask for.
#pragma once

#include <string>

namespace scattergrid::detail {

// SCATTERGRID_THREADS, or else OMP_NUM_THREADS, or else 0. Throws if the first is no count.
int threads_in_environment();

// The CPU quota of the control groups that the file `memberships` lists, in cores rounded up, or 0.
int cpu_quota(const std::string& memberships = "/proc/self/cgroup",
              const std::string& root = "/sys/fs/cgroup");

// The cores that the process may run on.
int allowed_cores();

}  // namespace scattergrid::detail
