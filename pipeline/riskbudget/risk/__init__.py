"""The mathematics: arrays in, arrays out. No files, frames or settings."""
