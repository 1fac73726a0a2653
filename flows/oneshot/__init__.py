"""What a command needs around a flow when no Prefect server is running for it.

Prefect reads its settings once, on import. No module here imports it at the top.
"""
