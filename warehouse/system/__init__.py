"""All that differs between Linux, macOS and Windows. No other module asks which one it runs on.

`locks` keeps processes apart, `files` flushes and replaces, `switch` moves a `current` folder from
one version to the next, `processes` starts and ends children, and `terminal` suits the shell.
"""
