// Whether a call is refused as bad input.
#pragma once

#include <stdexcept>

template <class Call>
bool is_refused(Call&& call) {
  try {
    call();
  } catch (const std::invalid_argument&) {
    return true;
  }
  return false;
}
