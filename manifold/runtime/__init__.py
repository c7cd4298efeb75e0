"""The machine and the person at it: threads, memory, notices, observers and the progress display."""
