"""The terms on which goods are bought: price lists and calendars."""
