// Letting go of the GIL, and taking it back, in a way that a daemon thread survives.
//
// Once the interpreter is exiting, a thread that asks for the GIL is ended by unwinding its stack.
// That aborts at the first destructor or catch-all, so here such a thread waits for the exit
// instead.
#pragma once

#include <Python.h>

#include <chrono>
#include <thread>
#include <utility>

namespace scattergrid::bindings {

// For calls into Python's C interface, which throw in no other case.
template <class Call>
auto unless_exiting(Call&& call) {
  try {
    return call();
  } catch (...) {
    while (true) std::this_thread::sleep_for(std::chrono::hours(1));
  }
}

class GilReleased {
 public:
  GilReleased() { release(); }
  GilReleased(const GilReleased&) = delete;
  ~GilReleased() { retake(); }

 private:
  friend class GilHeld;

  static void release() { state_ = PyEval_SaveThread(); }
  static void retake() {
    unless_exiting([] { PyEval_RestoreThread(std::exchange(state_, nullptr)); });
  }

  static inline thread_local PyThreadState* state_ = nullptr;  // while it is released
};

// Only for the thread that called the extension.
class GilHeld {
 public:
  GilHeld() : was_released_(GilReleased::state_ != nullptr) {
    if (was_released_) GilReleased::retake();
  }
  GilHeld(const GilHeld&) = delete;
  ~GilHeld() {
    if (was_released_) GilReleased::release();
  }

 private:
  const bool was_released_;
};

}  // namespace scattergrid::bindings
