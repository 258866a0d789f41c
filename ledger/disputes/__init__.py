"""Claims against a statement, and the evidence for them."""
