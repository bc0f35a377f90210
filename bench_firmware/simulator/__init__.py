"""Runs the unchanged firmware on simulated pins and time, on a PC or on a bare board."""
