"""The tables that go in and come out: their columns, and the checks on what users supply."""
