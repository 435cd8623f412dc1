"""The compiled path: many trials laid out as arrays, each cut where its monitor stops it."""
