"""A run's directory: tables, snapshots, analyses and checkpoints. docs/formats.md describes the files."""
