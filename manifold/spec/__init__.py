"""From a spec's text to a checked plan: `document` reads it, `keys` lists its keys, `plan` picks the parts."""
