"""Four published methods that bound how hard a machine may brake and how fast it may run."""
