"""One run. Start at `run.py`: each step that it takes has a file of the same name here."""
