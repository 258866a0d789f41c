"""What each page shows and each form does. They run in worker processes, and call only the ledger."""
