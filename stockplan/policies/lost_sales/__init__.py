"""Reorder levels when demand that finds no stock is lost (Bijvank 2009, chapters 5 and 6)."""
