"""A checked trial, and what chance gives it. Both engines play from this."""
