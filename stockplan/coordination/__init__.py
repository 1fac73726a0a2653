"""Orders that depend on each other: by supplier, on one machine, and across stages.

Import from the modules: `joint` and `periodic`; `machine`, `bomberger` and `doll_whybark`;
`serial` and `echelon`. Only `periodic` needs compiled kernels.
"""
