"""Identities through contacts, and the events that begin and end them, on drawn circles."""

import math

import numpy as np
import pytest
from test_tagging import make_box, spheres

from pyhst.diagnostics.contacts import FEWEST_STEPS, Moment
from pyhst.diagnostics.identities import Tracker
from pyhst.grid.tagging import Regions


class Film:
    """Shows a tracker circles (x, radius), a step and a unit of time apart. A radius of 4 has the time 16."""

    def __init__(self, *circles, sides="periodic", restarts=False):
        self.box, self.step, self.restarts, self.taken = make_box((72, 1, 24), sides), -1, restarts, []
        self.tracker = Tracker(self.box, [(x, 0.5, 12) for x, _ in circles])
        self.show(*circles)

    def show(self, *circles, steps=1):
        """Returns the identity at each circle's centre."""
        fraction = spheres(self.box, *(((x, 0.5, 12), radius) for x, radius in circles))
        for _ in range(steps):
            self.step += 1
            now = Moment(self.step, float(self.step), 4.0)
            regions = self.tracker.update(Regions(self.box, fraction), fraction, True, now=now)
            self.taken += self.tracker.take_settled_events(self.step)
            if self.restarts:
                stored, self.tracker = self.tracker.stored(), Tracker(self.box)
                self.tracker.restore(stored, regions)
        places = regions.at(np.array([(x, 0.5, 12) for x, _ in circles]).reshape(-1, 3).T)
        return [self.tracker.droplets[region].identity for region in places]

    @property
    def events(self):
        events = [*self.taken, *self.tracker.remaining_events()]
        return [(event.step, event.kind, event.identity, event.partner) for event in events]


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(("left", "right"), [(4, 4), (4, 6), (6, 4)])
@pytest.mark.parametrize("middle", [30, 0])
def test_droplets_that_touch_and_part_keep_their_identities(left, right, middle, restarts):
    apart = (middle - left - 1, left), (middle + right + 1, right)
    touching = (middle - left + 0.3, left), (middle + right - 0.3, right)
    film = Film(*apart, restarts=restarts)
    for steps in (1, 3, 12):
        assert film.show(*touching, steps=steps) == [1 + (right > left)] * 2
        assert film.show(*apart) == [1, 2]
    assert film.events == []
    assert film.tracker.stored()["identities_issued"] == 2


@pytest.mark.parametrize("restarts", [False, True])
def test_a_contact_that_lasts_is_a_merger_from_its_first_step(restarts):
    film = Film((20, 6), (32, 4), (60, 2), restarts=restarts)
    film.show((20, 6), (29.5, 4), (60, 2))
    film.show((20, 6), (29.5, 4), steps=FEWEST_STEPS + 2)
    expected = [(1, "merger", 2, 1), (2, "vanishing", 3, 0)]
    assert (film.taken, film.events) == ([], expected), "a later event waits, so that the log is in order"
    film.show((20, 6), (29.5, 4), steps=6)
    merger, vanishing = film.taken
    sizes = merger.diameter, merger.partner_diameter_before, merger.partner_diameter_after, vanishing.diameter
    assert sizes == pytest.approx((8, 12, math.hypot(8, 12), 4), rel=0.03)
    assert (vanishing.x, vanishing.z) == pytest.approx((60, 12))
    assert film.show((20, 6), (32, 4)) == [1, 4]
    assert film.events == [*expected, (20, "break-up", 4, 1)]


def test_unlike_pieces_are_a_merger_and_a_break_up():
    film = Film((20, 6), (32, 4))
    film.show((20, 6), (29.5, 4))
    assert film.show((21, 6.8), (32, 2.4)) == [1, 3]
    assert film.events == [(1, "merger", 2, 1), (2, "break-up", 3, 1)]


@pytest.mark.parametrize("restarts", [False, True])
def test_one_of_a_chain_leaves_and_the_others_merge(restarts):
    film = Film((18, 6), (30, 4), (41, 5), restarts=restarts)
    assert film.show((20.5, 6), (30, 4), (41, 5)) == [1, 1, 3]
    assert film.show((20.5, 6), (30, 4), (38.5, 5)) == [1, 1, 1]
    assert film.show((18, 6), (30, 4), (38.5, 5), steps=30) == [1, 3, 3]
    assert film.events == [(3, "merger", 2, 3)]


def test_the_end_of_a_long_chain_parts_alone_and_a_fragment_leaves_the_contacts_open():
    def row(touching):
        return (20, 8), *((30.5 + 5.5 * n + 2 * max(n + 1 - touching, 0), 3) for n in range(4))

    film = Film(*row(0), restarts=True)
    for touching in (1, 2, 3, 4, 3):
        assert film.show(*row(touching)) == [1] * (1 + touching) + list(range(2 + touching, 6))
    film.show((11, 1.8), *row(3))
    assert film.show((9, 1.8), *row(3)) == [6, 1, 1, 1, 1, 5]
    assert film.show((9, 1.8), *row(2)) == [6, 1, 1, 1, 4, 5]
    assert film.events == [(1, "merger", 2, 1), (2, "merger", 3, 1), (7, "break-up", 6, 1)]


def test_an_exit_has_the_diameter_with_which_the_droplet_reached_the_side():
    film = Film((20, 3), (60, 5), sides=("outflow", "periodic", "periodic"), restarts=True)
    for x in range(61, 79):
        # The drawing wraps, so the part beyond the side is wiped out.
        fraction = spheres(film.box, ((x, 0.5, 12), 5.0))
        fraction[:20] = 0.0
        fraction += spheres(film.box, ((20, 0.5, 12), 3.0))
        film.tracker.update(Regions(film.box, fraction), fraction, True, now=Moment(x, x, 4.0))
    (event,) = film.tracker.remaining_events()
    assert (event.kind, event.identity, event.step) == ("exit", 2, 77)
    assert event.diameter == pytest.approx(10, rel=0.02)


def test_an_exit_leaves_out_the_fragments_that_broke_off_at_the_side():
    film = Film((20, 3), (64, 6), sides=("outflow", "periodic", "periodic"), restarts=True)
    film.show((20, 3), (66, 6))
    assert film.show((20, 3), (67.2, 4.8), (57.5, 3.6)) == [1, 2, 3]
    film.show((20, 3), (57.5, 3.6))
    fragment, leaving = [*film.taken, *film.tracker.remaining_events()]
    assert (fragment.kind, leaving.kind) == ("break-up", "exit")
    assert math.hypot(fragment.diameter, leaving.diameter) == pytest.approx(12, rel=0.02)
