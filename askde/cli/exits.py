"""Exit codes."""

SUCCESS = 0
FAILURE = 1
USAGE = 2
NOTHING = 3  # the command worked, but `run` found no feasible point, or `ask` had no candidate to give
INTERRUPTED = 130
BROKEN_PIPE = 141
