"""Recorded stops: kept in SQLite, summarised, and fitted to learn the real machine."""
