"""The planner's pages. They read what the commands read, and change it only through the flows."""

# Where the pages are, on their own server and beside Prefect's.
PREFIX = "/workbench"
