# Who meets whom in Les Misérables (Knuth, 1993). Needs no download.
# The characters who tie the story together end up far out in time.
data: {name: lesmis}
method: snest
metrics: [kl, quality]
restarts: 4
