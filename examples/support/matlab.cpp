// A file of its own, so that only this is compiled again once matio has been installed.

#include "matlab.hpp"

#ifdef MODCOMB_HAS_MATIO
#include <modcomb/compat/matlab.hpp>
#endif

modcomb::DataTable read_matlab(const std::filesystem::path& path,
                               [[maybe_unused]] std::optional<std::uintmax_t> max_bytes) {
#ifdef MODCOMB_HAS_MATIO
  return modcomb::read_mat(path, {max_bytes.value_or(modcomb::MatOptions{}.max_bytes)});
#else
  throw modcomb::FileError(path.string() +
                           ": is a MATLAB file, but this program was built without matio; install "
                           "that (Debian's libmatio-dev), and build it again");
#endif
}
