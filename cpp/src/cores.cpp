#include "cores.hpp"

#include <algorithm>
#include <cmath>
#include <cstdlib>
#include <fstream>
#include <stdexcept>
#include <thread>

#ifdef __linux__
#include <sched.h>
#endif

#include "parallel.hpp"

namespace scattergrid::detail {
namespace {

// OpenMP takes a list, whose first count is that of the outer loop. Returns 0 for anything else.
int leading_count(const char* text) {
  char* end = nullptr;
  const long count = std::strtol(text, &end, 10);
  const bool is_count = count > 0 && (*end == '\0' || *end == ',' || *end == ' ');
  return is_count ? static_cast<int>(std::min<long>(count, kMaxThreads)) : 0;
}

// Control groups of version 2 have one file, which may start with "max", and version 1 has two.
double quota_in(const std::string& folder) {
  double quota = 0, period = 0;
  if (!(std::ifstream(folder + "/cpu.max") >> quota >> period)) {
    std::ifstream(folder + "/cpu.cfs_quota_us") >> quota;
    std::ifstream(folder + "/cpu.cfs_period_us") >> period;
  }
  return quota > 0 && period > 0 ? quota / period : INFINITY;
}

}  // namespace

int threads_in_environment() {
  if (const char* const own = std::getenv("SCATTERGRID_THREADS"); own && *own) {
    if (const int count = leading_count(own)) return count;
    throw std::invalid_argument(
        std::string("SCATTERGRID_THREADS must be a whole number from 1 on, not '") + own + "'");
  }
  const char* const shared = std::getenv("OMP_NUM_THREADS");
  return shared ? leading_count(shared) : 0;
}

int cpu_quota(const std::string& memberships, const std::string& root) {
  double least = INFINITY;
  std::ifstream file(memberships);
  for (std::string line; std::getline(file, line);) {  // number:controllers:path
    const std::size_t first = line.find(':'), second = line.find(':', first + 1);
    if (second == std::string::npos) continue;
    const std::string controllers = line.substr(first + 1, second - first - 1);
    if (!controllers.empty() && ("," + controllers + ",").find(",cpu,") == std::string::npos)
      continue;
    // A parent's quota holds too, and a container sees its own group as the root.
    for (std::string path = line.substr(second + 1);; path.erase(path.rfind('/'))) {
      least = std::min(least, quota_in(root + "/" + controllers + path));
      if (path.find('/') == std::string::npos) break;
    }
  }
  return least < kMaxThreads ? static_cast<int>(std::ceil(least)) : 0;
}

int allowed_cores() {
#ifdef __linux__
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) return CPU_COUNT(&allowed);
#endif
  return static_cast<int>(std::thread::hardware_concurrency());
}

}  // namespace scattergrid::detail
