"""Plays the machine in real time on a Pico that is wired to the controller under test."""
