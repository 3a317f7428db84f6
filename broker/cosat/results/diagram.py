"""The wiring as a picture: federates in their order, and an arc for each pair that is connected."""

from collections import defaultdict
from html import escape

from cosat.scenario.plan import Plan

_WIDTH = 520
_ROW = 44
_BOX_HEIGHT = 32


def diagram(plan: Plan) -> str:
    """A plan's wiring as an SVG. Arcs on the right lead down the list, and on the left back up."""
    places = {wired.name: place for place, wired in enumerate(plan.federates)}
    box = min(280, 30 + 8 * max(map(len, places)))
    left = (_WIDTH - box) / 2
    topics = defaultdict(list)  # by the places of their publisher and their subscriber
    for target, wired in enumerate(plan.federates):
        for feed in wired.feeds.values():
            for term in feed.terms:
                source = places[term.topic.partition("/")[0]]
                topics[source, target].append(term.topic)

    parts = []
    for (source, target), names in topics.items():
        kind = "forward" if source < target else "back"
        side = 1 if source < target else -1
        x = (_WIDTH + side * box) / 2
        far = x + side * (20 + left * abs(target - source) / len(places))
        y1 = (source + 0.5) * _ROW + 7
        y2 = (target + 0.5) * _ROW - 7
        path = f"M{x},{y1} C{far:.0f},{y1} {far:.0f},{y2} {x},{y2}"
        title = escape(f"{', '.join(names)} to {plan.federates[target].name}")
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
