"""Cutting any optimiser down to a few steps, whatever it wraps."""

import manifold


def shortened(optimizer, steps):
    limits = {"max_steps": steps, "stage_steps": max(1, steps // 5), "stages": 3}
    changes = {}
    for name, value in optimizer:
        if isinstance(value, manifold.Optimizer):
            changes[name] = shortened(value, steps)
        elif name in limits:
            changes[name] = min(value or limits[name], limits[name])
    return optimizer.replace(**changes)
