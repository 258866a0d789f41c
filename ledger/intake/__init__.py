"""From files and wire objects into the log: each input whole, or not at all."""
