template:
  bootstrap: 5

articles:
  - title: First steps
    navbar: ~
    contents: [getting-started, stating-a-model, proofs, applied-studies]
  - title: Further questions and kinds of game
    navbar: ~
    contents: [several-equilibria, policy-and-estimation, stages, mixed-strategies, games-over-time]
  - title: The classic interface
    navbar: ~
    contents: [benchmark, coming-from-gne]

reference:
  - title: State a game
    contents: [gne_game, gne_var, gne_merge, gne_table, gne_markov, gne_stages, gne_tracing,
               gne_example, print.gne_game]
  - title: Solve it, and check an answer
    contents: [gne_solve, gne_verify, gne_mixed, gne_stackelberg, gne_derivatives]
  - title: Several equilibria, and how they move
    contents: [gne_enumerate, gne_sweep, summary.gne_sweep, gne_sensitivity]
  - title: Policy and estimation
    contents: [gne_design, gne_calibrate, gne_calibration]
  - title: Read a result
    contents: [gne_solution, gne_markov_solution, print.gne_verification, gne_tables,
               plot.gne_solution, plot.gne_equilibria, plot.gne_sweep, gne_autoplot]
  - title: Compare solvers
    contents: [gne_benchmark, plot.gne_benchmark, bench.GNE.nseq]
  - title: The classic solvers
    contents: [GNE, GNE.nseq, GNE.ceq, GNE.fpeq, GNE.minpb, print.GNE]
  - title: The classic building blocks
    contents: [funSSR, gapNIR, fpNIR, complementarity, compl.par, potential.ce, projector, decrstep,
               rejection]
