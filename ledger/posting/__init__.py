"""From a day's lines to posted runs and entries, and back again to check them."""
