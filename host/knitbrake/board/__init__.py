"""Talking to a board: its port, its running controller, its REPL, and flashing it."""
