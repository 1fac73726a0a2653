"""One module per value of the `model` setting: each turns a group's rows into parameter rows."""
