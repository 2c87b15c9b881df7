"""Result files, checkpoints, and the reader for tables that users bring."""
