"""A module for each part of the workbench. A page takes the desk and the request."""
