"""Exercises for a class: every choice is played by the engine, and a page looks the result up."""
