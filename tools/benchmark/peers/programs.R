# The peers that are programs. Each reads a game's numbers from a file of doubles, and overwrites it
# with the seconds of its fastest solve, followed by its answer.

# A list of `seconds` and `x`. A peer that is missing or fails has NA seconds.
run_peer <- function(name, command, numbers) {
  file <- tempfile()
  on.exit(unlink(file))
  writeBin(as.double(numbers), file)
  if (!nzchar(command[1]) || system2(command[1], shQuote(c(command[-1], file))) != 0) {
    message(name, " is missing or failed, so its figures are blank.")
    return(list(seconds = NA))
  }
  reply <- readBin(file, "double", file.size(file) / 8)
  list(seconds = reply[1], x = reply[-1])
}

# The path of the program, or "" if it does not compile.
compile_peer <- function(name, compiler, flags) {
  program <- file.path(tempdir(), name)
  source <- sprintf("tools/benchmark/peers/%s.c", name)
  if (!file.exists(program)) {
    suppressWarnings(system2(compiler, c("-O2", source, flags, "-lm", "-o", shQuote(program))))
  }
  if (file.exists(program)) program else ""
}

seconds_if_right <- function(reply, workload) {
  stopifnot(is.na(reply$seconds) || workload$error(reply$x) < 1e-6)
  reply$seconds
}

siconos_seconds <- function(firms) {
  flags <- "-I/usr/include/siconos -I/usr/include/siconos/numerics -lsiconos_numerics"
  market <- cournot(firms)
  reply <- run_peer("Siconos", compile_peer("siconos", "cc", flags), market$unit)
  seconds_if_right(reply, market)
}

petsc_seconds <- function(side) {
  program <- compile_peer("petsc", "mpicc", "$(pkg-config --cflags --libs petsc)")
  # One process needs no network, which Open MPI would otherwise set up.
  Sys.setenv(OMPI_MCA_btl = "self", OMPI_MCA_ess_singleton_isolated = 1)
  torus <- network(side)
  seconds_if_right(run_peer("PETSc", program, torus$taste), torus)
}

daqp_reply <- function(workload) {
  command <- c(Sys.getenv("DAQP_PYTHON"), "tools/benchmark/peers/quadratic.py")
  run_peer("DAQP", command, workload$data)
}
