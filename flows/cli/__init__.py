"""The `stockplan` command."""
