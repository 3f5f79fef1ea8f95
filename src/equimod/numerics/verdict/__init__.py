"""Whether a point solves a problem, in whatever units it is stated. Every route asks `judge.judge`."""
