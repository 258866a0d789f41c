"""Answers as reports. A builder makes one `Report`; the commands and the service only render it."""
