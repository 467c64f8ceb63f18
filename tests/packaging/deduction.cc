// CI parses this for other platforms. clang 19 crashes on the deduction below if a friend
// declaration is the first to name Edmd, which depends on the order of the includes.

#include <modcomb/control.hpp>

int main() { const modcomb::Edmd koopman{modcomb::Monomials{3}}; }
