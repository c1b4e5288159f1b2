import pytest

from robustcap.api.cases import case_notes, check, load
from robustcap.case.geography import gazetteer
from tests.io.sample_tables import frames, problems


@pytest.fixture(autouse=True)
def large_towns_only(monkeypatch):
    """The extract of small towns takes seconds to load, so it is stood in for by the large ones and two made up."""
    own, others = gazetteer._index(gazetteer._LARGE)
    small = [gazetteer.Town("Salem", "US", "IN", 38.6, -86.1, 6000), gazetteer.Town("Tiny", "US", "IA", 42, -93, 1200)]
    more = own | {town.name.lower(): [*own.get(town.name.lower(), ()), town] for town in small}
    monkeypatch.setattr(gazetteer, "_index", lambda least: (own if least == gazetteer._LARGE else more, others))


def at(place, point=","):
    return frames(
        nodes=f'node,kind,place,lat,lon\nS,supplier,"{place}",{point}\nA,market,,,',
        arcs="from,to,unit_cost\nS,A,1",
        demand="market,nominal,spread\nA,5,10%",
        settings="setting,value\nformat,2",
    )


@pytest.mark.parametrize(
    ("place", "lat", "lon", "is_noted"),
    [
        ("Springfield, IL", 39.8, -89.6, False),
        ("Lyon, France", 45.7, 4.8, False),
        ("Portland, Oregon", 45.5, -122.7, False),
        ("Portland, ME, USA", 43.7, -70.3, False),
        ("St. Louis, MO", 38.6, -90.2, False),
        ("Saint Louis MO", 38.6, -90.2, False),
        ("Washington, DC", 38.9, -77.0, False),
        ("New York, NY", 40.7, -74.0, False),
        ("London, UK", 51.5, -0.1, False),
        ("Toronto, ON", 43.7, -79.4, False),
        ("Paris, TX", 33.7, -95.6, False),
        ("lodz", 51.8, 19.5, False),
        ("Tiny, Iowa", 42, -93, False),
        ("Tiny", 42, -93, True),
        ("München", 48.1, 11.6, True),
        ("Paris", 48.9, 2.3, True),
        ("Richmond, CA", 37.9, -122.3, True),
    ],
)
def test_a_place_gives_coordinates_and_a_choice_is_noted(place, lat, lon, is_noted):
    loaded = load(at(place))
    assert (loaded.nodes[0].lat, loaded.nodes[0].lon) == pytest.approx((lat, lon), abs=0.15)
    assert ["is taken as" in note for note in case_notes(loaded)] == [True] * is_noted


@pytest.mark.parametrize(
    ("place", "point", "said"),
    [
        ("Springfield", ",", "Springfield, Illinois, United States ("),
        ("Salem, IN", ",", "Salem, Indiana"),
        ("Saint Paul", ",", "fits several places"),
        ("USA", ",", "is a state or a country"),
        ("Chicgo, IL", ",", 'Did you mean "Chicago"?'),
        ("Lyon, Spain", ",", 'Did you mean "Lyon, France"?'),
        ("Lyon, Frnace", ",", 'Did you mean "France"?'),
        (", France", ",", "names no town"),
        ("Lyon, France", "4.8,45.7", "Swap them"),
        ("Lyon, France", "45.7,", "Give both"),
    ],
)
def test_a_doubtful_place_is_an_error(place, point, said):
    [error] = problems(at(place, point))
    assert (error.table, error.row) == ("nodes", 2) and said in error.message


def test_typed_coordinates_hold():
    assert case_notes(load(at("Gate 4, north yard", "1,2"))) == []
    loaded = load(at("Chicago, IL", "41.9,87.6"))
    assert loaded.nodes[0].lon == 87.6 and "Check their signs" in case_notes(loaded)[0]


def test_check_lists_every_place():
    assert '"Reno, NV" is Reno, Nevada, United States' in check(at("Reno, NV")).notes[0]
