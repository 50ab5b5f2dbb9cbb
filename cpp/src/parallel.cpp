#include "parallel.hpp"

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <exception>
#include <mutex>
#include <stdexcept>
#include <string>
#include <system_error>
#include <thread>

#ifndef _WIN32
#include <pthread.h>
#endif

#include "cores.hpp"
#include "scattergrid/threads.hpp"

namespace scattergrid {
namespace detail {
namespace {

using Clock = std::chrono::steady_clock;

// A V-cycle starts a loop every few microseconds, far sooner than a sleeping thread wakes.
constexpr auto kSpinTime = std::chrono::microseconds(500);
constexpr auto kInterruptPeriod = std::chrono::milliseconds(100);

std::atomic<int> requested_threads{0};
// These are read at first use, and again after set_threads. 0 means none, and -1 not yet known.
std::atomic<int> environment_threads{-1}, quota_cores{-1};
std::atomic<void (*)()> interrupt_hook{nullptr};
thread_local bool is_pool_thread = false;

class Job {
 public:
  Job(Offset count, const std::function<void(Offset, int)>& body) : count_(count), body_(body) {}

  void work(int worker) noexcept {
    Offset task = count_;
    try {
      // A claimed task always runs: a later one may be waiting for it.
      while ((task = next_.fetch_add(1)) < count_) {
        body_(task, worker);
        if (worker == 0) check_interrupt();
      }
    } catch (...) {
      next_ = count_;
      const std::lock_guard<std::mutex> lock(mutex_);
      if (!error_ || task < failed_task_) {
        error_ = std::current_exception();
        failed_task_ = task;
      }
    }
  }

  void rethrow() const {
    if (error_) std::rethrow_exception(error_);
  }

 private:
  const Offset count_;
  const std::function<void(Offset, int)>& body_;
  std::atomic<Offset> next_{0};
  std::mutex mutex_;
  std::exception_ptr error_;
  Offset failed_task_ = 0;
};

// Never destroyed: its threads are detached and end with the process.
class Pool {
 public:
  // Returns false, having done nothing, if the pool is busy.
  bool try_run(Job& job, int threads) {
    if (busy_.exchange(true)) return false;
    grow(threads - 1);
    threads_ = threads;
    job_ = &job;
    {
      const std::lock_guard<std::mutex> lock(mutex_);
      ++generation_;
    }
    wake_.notify_all();
    job.work(0);
    job_ = nullptr;
    while (visitors_ > 0) std::this_thread::yield();
    busy_ = false;
    return true;
  }

 private:
  void grow(int helpers) {
    try {
      for (; helpers_ < helpers; ++helpers_) std::thread(&Pool::serve, this, helpers_ + 1).detach();
    } catch (const std::system_error&) {
      // The system allows no more threads; those that exist do the work.
    }
  }

  void serve(int worker) {
    is_pool_thread = true;
    for (std::uint64_t seen = 0;;) {
      const auto deadline = Clock::now() + kSpinTime;
      while (generation_ == seen && worker < threads_ && Clock::now() < deadline) {
        std::this_thread::yield();
      }
      if (generation_ == seen) {
        std::unique_lock<std::mutex> lock(mutex_);
        wake_.wait(lock, [&] { return generation_ != seen; });
      }
      seen = generation_;
      ++visitors_;
      if (Job* job = job_; job && worker < threads_) job->work(worker);
      --visitors_;
    }
  }

  std::atomic<bool> busy_{false};
  std::atomic<Job*> job_{nullptr};
  std::atomic<int> threads_{0};
  std::atomic<int> visitors_{0};  // helpers that may be looking at job_
  std::atomic<std::uint64_t> generation_{0};
  int helpers_ = 0;
  std::mutex mutex_;
  std::condition_variable wake_;
};

Pool& pool() {
  static Pool* instance = [] {
#ifndef _WIN32
    // A child has none of its parent's threads, and may have copied a held lock: start afresh.
    pthread_atfork(nullptr, nullptr, [] { instance = new Pool; });
#endif
    return new Pool;
  }();
  return *instance;
}

}  // namespace

void run_tasks(Offset count, const std::function<void(Offset, int)>& body) {
  Job job(count, body);
  const int threads = count > 1 ? get_threads() : 1;
  if (threads == 1 || !pool().try_run(job, threads)) job.work(0);
  job.rethrow();
}

void check_interrupt() {
  const auto hook = interrupt_hook.load();
  if (!hook || is_pool_thread) return;
  thread_local Clock::time_point last;
  const auto now = Clock::now();
  if (now - last < kInterruptPeriod) return;
  last = now;
  hook();
}

void set_interrupt_hook(void (*hook)()) { interrupt_hook = hook; }

}  // namespace detail

void set_threads(int count) {
  if (count < 0 || count > detail::kMaxThreads) {
    throw std::invalid_argument("the number of threads must be between 1 and " +
                                std::to_string(detail::kMaxThreads) + ", not " +
                                std::to_string(count));
  }
  detail::requested_threads = count;
  detail::environment_threads = detail::quota_cores = -1;
}

int get_threads() {
  using namespace detail;
  if (const int requested = requested_threads) return requested;
  int named = environment_threads, quota = quota_cores;
  if (named < 0) environment_threads = named = threads_in_environment();
  if (named > 0) return named;
  if (quota < 0) quota_cores = quota = cpu_quota();
  return std::clamp(allowed_cores(), 1, quota > 0 ? quota : kMaxThreads);
}

}  // namespace scattergrid
