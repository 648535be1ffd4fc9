def solve(week, cases, scores):  # first fit on the reference, until the solver lands
    out = {s: [] for s in sorted([*(week.reference or ()), *week.extras], key=week.in_order)}
    left = {s: week.capacity(s) for s in out}
    for c in sorted(filter(week.is_ready, cases), key=scores.urgency):
        n = week.theatre.slots(c)
        for s in out:
            if s.discipline == c.discipline and left[s] >= n:
                out[s].append(c)
                left[s] -= n
                break
    return out
