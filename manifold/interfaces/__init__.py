"""What a part can be, one file each, and the `Problem` that every part is handed.

data -> Transform -> Dissimilarity -> Affinity -> Objective(Kernel) -> Optimizer -> Mapping, Metric
"""
