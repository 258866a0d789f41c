"""What happened: the event catalogue, the log that stores it and the readers that feed it."""
