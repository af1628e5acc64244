"""What runs an algorithm. It takes plain functions, and knows neither their names nor their files.

Read the parts in this order:

- `algorithm` says what an algorithm is, and `stop` which limits end a run.
- `toolbox` and `run` are the two objects that an algorithm gets.
- `state` is behind both. It counts evaluations, checks the limits, and tells its observers of each
  improvement, each generation and the end. `best` holds the best so far.
- `slots` wraps `toolbox.evaluate` and `toolbox.map`, so that they count. `guards` checks what
  users' operators return, and `local_state` evaluates single changes.
- The observers are in `recorder` (with `population_statistics`), `checkpoint`, `islands`,
  `observers` (progress and the idle limit) and `seeding`.
- `diagnostics` is told of each evaluation and operator call, if it is switched on.
- `runner` puts these together for one job, and returns a `result`.
"""
