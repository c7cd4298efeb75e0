# The space-time paper's toy graph: two classes of 20 students and their two teachers.
# No point in a plane is near a whole ring; a teacher far out in time is.
data: {name: school}
method: snest
affinity: uniform_edges
metrics: [kl, quality]
restarts: 4
