"""The FMM schedules that a resource's tags support (30.5.7). They move no money themselves."""
