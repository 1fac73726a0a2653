"""One module per command, with `run(args, workspace)` and, if needed, `add_arguments(parser)`.

`run` may return an exit status. A module's docstring is its help. Every module is imported for
`--help`, so anything slow to import is imported inside `run`.
"""
