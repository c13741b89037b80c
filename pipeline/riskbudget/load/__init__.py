"""Files to validated tables to arrays aligned by id."""
