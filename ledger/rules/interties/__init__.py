"""What the rules for intertie resources share."""
