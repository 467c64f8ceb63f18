// Solves a series of quadratic programs with DAQP's C interface, as an embedded controller would:
// one workspace, which keeps its active set, and its factors if the model is constant.

#include <stdlib.h>
#include <string.h>
#include <time.h>

#include "api.h"
#include "utils.h"

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)(time.tv_sec % 100000) + 1e-9 * (double)time.tv_nsec;
}

/// Each program is H, f, A, lower and upper, for n unknowns and m limits of which the first n are
/// bounds. Returns the number of programs that were not solved.
int solve_all(int n, int m, int count, int is_constant, double tolerance, const double* programs,
              double* plans, double* seconds) {
  const size_t size = (size_t)(n * m + n + 2 * m);
  double* const data = memcpy(malloc(size * sizeof(double)), programs, size * sizeof(double));
  int* const sense = calloc(m, sizeof(int));
  double* const lower = data + n * m + n;
  DAQPProblem problem = {n, m, n, data, data + n * n, data + n * n + n, lower + m, lower, sense};
  DAQPWorkspace work = {0};
  DAQPResult result = {.lam = calloc(m, sizeof(double))};
  const int parts =
      DAQP_UPDATE_v | DAQP_UPDATE_d | (is_constant ? 0 : DAQP_UPDATE_Rinv | DAQP_UPDATE_M);
  allocate_daqp_settings(&work);
  work.settings->primal_tol = tolerance;
  int failures = setup_daqp(&problem, &work, NULL) < 0 ? count : 0;
  for (int k = 0; k < count && failures < count; ++k) {
    // Untimed, so that the data are in the cache, as modcomb's are.
    const size_t skipped = is_constant ? n * n : 0;
    memcpy(data + skipped, programs + k * size + skipped,
           (is_constant ? n : size) * sizeof(double));
    memcpy(lower, programs + (k + 1) * size - 2 * m, 2 * m * sizeof(double));
    result.x = plans + k * n;
    memset(result.x, 0, n * sizeof(double));
    const double start = now();
    daqp_update_ldp(parts, &work, &problem);
    daqp_solve(&result, &work);
    seconds[k] = now() - start;
    failures += result.exitflag < 1;
  }
  free_daqp_workspace(&work);
  free_daqp_ldp(&work);
  free(result.lam);
  free(sense);
  free(data);
  return failures;
}
