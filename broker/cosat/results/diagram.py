"""The wiring as a picture: federates in their order, and an arc for each pair that is connected."""

from html import escape

from cosat.scenario.plan import Plan

_ROW, _BOX_HEIGHT, _WIDTH = 44, 32, 520


def diagram(plan: Plan) -> str:
    """An SVG. Arcs on the right lead down the list, and arcs on the left lead back up."""
    places = {wired.name: place for place, wired in enumerate(plan.federates)}
    box = min(280, 30 + 8 * max(map(len, places)))
    left, right = (_WIDTH - box) / 2, (_WIDTH + box) / 2
    topics: dict[tuple[int, int], list[str]] = {}
    for place, wired in enumerate(plan.federates):
        for term in (term for feed in wired.feeds.values() for term in feed.terms):
            topics.setdefault((places[term.topic.partition("/")[0]], place), []).append(term.topic)

    parts = []
    for (source, target), names in topics.items():
        forward = source < target
        x, bulge = right if forward else left, 20 + left * abs(target - source) / len(places)
        far = x + bulge if forward else x - bulge
        y1, y2 = (source + 0.5) * _ROW + 7, (target + 0.5) * _ROW - 7
        path = f"M{x},{y1} C{far:.0f},{y1} {far:.0f},{y2} {x},{y2}"
        title = escape(f"{', '.join(names)} to {plan.federates[target].name}")
        kind = "forward" if forward else "back"
        parts.append(f'<path class="{kind}" d="{path}"><title>{title}</title></path>')
    for name, place in places.items():
        y = place * _ROW + (_ROW - _BOX_HEIGHT) / 2
        parts.append(
            f'<a href="#federate-{place}">'
            f'<rect x="{left}" y="{y}" width="{box}" height="{_BOX_HEIGHT}" rx="6"/>'
            f'<text x="{_WIDTH / 2}" y="{y + 21}">{escape(name)}</text></a>'
        )
    return (
        f'<svg class="diagram" viewBox="0 0 {_WIDTH} {len(places) * _ROW}" role="img" '
        'aria-label="Wiring"><marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" '
        'markerWidth="6" markerHeight="6" orient="auto"><polygon points="0,0 8,4 0,8"/></marker>'
        f"{''.join(parts)}</svg>"
    )
