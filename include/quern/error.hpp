#pragma once

#include <stdexcept>

namespace quern {

/// Wrong usage or bad input. Trying again cannot help, so the job ends at once with exit status 2.
/// Any other exception fails only the attempt that it escapes from.
class InputError : public std::runtime_error {
 public:
  using std::runtime_error::runtime_error;
};

}  // namespace quern
