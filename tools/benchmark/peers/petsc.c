/* network() of workloads/scalable.R for PETSc, from the players' tastes. The method is its
   reduced-space Newton method, with GMRES and ILU. */
#include <petscsnes.h>

#include "exchange.h"

typedef struct {
  int players;
  double* taste;
  PetscInt (*circle)[5]; /* each player, and then its neighbours */
} Torus;

static double enjoyed(const PetscInt* circle, const double* effort) {
  double others = 0;
  for (int k = 1; k < 5; ++k) others += effort[circle[k]];
  return 1 + effort[circle[0]] + 0.2 * others;
}

static PetscErrorCode fill_marginals(SNES snes, Vec x, Vec f, void* data) {
  const Torus* torus = data;
  const double* effort;
  double* marginal;
  PetscCall(VecGetArrayRead(x, &effort));
  PetscCall(VecGetArrayWrite(f, &marginal));
  for (int i = 0; i < torus->players; ++i) {
    marginal[i] = 0.6 + 0.5 * effort[i] - torus->taste[i] / enjoyed(torus->circle[i], effort);
  }
  PetscCall(VecRestoreArrayRead(x, &effort));
  return VecRestoreArrayWrite(f, &marginal);
}

static PetscErrorCode fill_jacobian(SNES snes, Vec x, Mat jacobian, Mat unused, void* data) {
  const Torus* torus = data;
  const double* effort;
  PetscCall(VecGetArrayRead(x, &effort));
  for (int i = 0; i < torus->players; ++i) {
    const PetscInt* circle = torus->circle[i];
    const double good = enjoyed(circle, effort);
    const double curvature = torus->taste[i] / (good * good);
    double entries[5] = {0.5 + curvature};
    for (int k = 1; k < 5; ++k) entries[k] = 0.2 * curvature;
    PetscCall(MatSetValues(jacobian, 1, circle, 5, circle, entries, INSERT_VALUES));
  }
  PetscCall(MatAssemblyBegin(jacobian, MAT_FINAL_ASSEMBLY));
  PetscCall(MatAssemblyEnd(jacobian, MAT_FINAL_ASSEMBLY));
  return VecRestoreArrayRead(x, &effort);
}

static Torus read_torus(const char* path) {
  Torus torus;
  torus.taste = read_numbers(path, &torus.players);
  torus.circle = calloc(torus.players, sizeof *torus.circle);
  const int side = lround(sqrt(torus.players));
  const int down[] = {0, 1, side - 1, 0, 0}, right[] = {0, 0, 0, 1, side - 1};
  for (int i = 0; i < torus.players; ++i) {
    for (int k = 0; k < 5; ++k) {
      torus.circle[i][k] = (i + down[k]) % side + side * ((i / side + right[k]) % side);
    }
  }
  return torus;
}

int main(int argc, char** argv) {
  Torus torus = read_torus(argv[1]);
  Vec x, marginal, *bounds;
  Mat jacobian;
  SNES snes;
  PetscCall(PetscInitializeNoArguments());
  PetscCall(VecCreateSeq(PETSC_COMM_SELF, torus.players, &x));
  PetscCall(VecDuplicate(x, &marginal));
  PetscCall(VecDuplicateVecs(x, 2, &bounds));
  for (int k = 0; k < 2; ++k) PetscCall(VecSet(bounds[k], 1.2 * k));
  PetscCall(MatCreateSeqAIJ(PETSC_COMM_SELF, torus.players, torus.players, 5, NULL, &jacobian));
  PetscCall(SNESCreate(PETSC_COMM_SELF, &snes));
  PetscCall(SNESSetType(snes, SNESVINEWTONRSLS));
  PetscCall(SNESSetFunction(snes, marginal, fill_marginals, &torus));
  PetscCall(SNESSetJacobian(snes, jacobian, jacobian, fill_jacobian, &torus));
  PetscCall(SNESVISetVariableBounds(snes, bounds[0], bounds[1]));
  PetscCall(SNESSetTolerances(snes, 1e-8, 0, 0, 100, 1000));
  PetscCall(SNESSetFromOptions(snes));

  double best = INFINITY;
  for (int run = 0; run < 5; ++run) {
    PetscCall(VecSet(x, 0.5));
    const double began = clock_seconds();
    PetscCall(SNESSolve(snes, NULL, x));
    best = fmin(best, clock_seconds() - began);
  }
  const double* effort;
  PetscCall(VecGetArrayRead(x, &effort));
  write_reply(argv[1], best, effort, torus.players);
  return PetscFinalize();
}
