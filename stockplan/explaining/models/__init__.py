"""What is different in the story of another model than `backorder`.

A module named after the model has `retold(facts, sections)`, which gives the sections to show.
"""
