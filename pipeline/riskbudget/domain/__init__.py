"""What the job is about, as frozen values. No files and no settings."""
