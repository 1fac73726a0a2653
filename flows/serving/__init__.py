"""`stockplan serve`: one process with the server and the watcher, and a child that runs flows.

Prefect reads its settings on import, so `service` and `listener` do not import it at the top.
"""
