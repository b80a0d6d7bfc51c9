// The table of operations calls R's maths library, which is not built for the other platforms.
// R's own R_pow() is the C library's pow() but for infinite bases. The special functions are tested
// from R, so a call of one from here is a mistake.
#include <cmath>
#include <stdexcept>

namespace {

[[noreturn]] void needs_r() { throw std::logic_error("this function needs R"); }

}  // namespace

extern "C" {
double R_pow(double base, double exponent) { return std::pow(base, exponent); }
double Rf_dt(double, double, int) { needs_r(); }
double Rf_gammafn(double) { needs_r(); }
double Rf_lgammafn(double) { needs_r(); }
double Rf_pgamma(double, double, double, int, int) { needs_r(); }
double Rf_pnorm5(double, double, double, int, int) { needs_r(); }
double Rf_psigamma(double, double) { needs_r(); }
double Rf_pt(double, double, int, int) { needs_r(); }
double Rf_qnorm5(double, double, double, int, int) { needs_r(); }
double cospi(double) { needs_r(); }
double sinpi(double) { needs_r(); }
}
