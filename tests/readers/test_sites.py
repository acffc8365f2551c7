import pytest

from beamrecon.core.errors import InputError
from beamrecon.core.site import Site
from beamrecon.readers.site import read_site

SITE = Site(x=1000, y=-2.5, height=8, azimuth_deg=45, beam_angles_deg=[-10, 10.5])
JSON = '{"x": 1e3, "y": -2.5, "height": 8, "azimuth_deg": 45, "beam_angles_deg": [-10, 10.5]}'
YAML = "x: 1e3\ny: -2.5\nheight: 8\nazimuth_deg: 045\nbeam_angles_deg:\n- -10\n- 10.5\n"
SAME = {
    "json": JSON,
    "yaml": YAML,
    "byte-order mark": JSON.encode("utf-8-sig"),
    "utf-16": YAML.encode("utf-16"),
    "comments": "// it's the roof\n" + JSON.replace(', "', ', /* m */\n\t"').replace("]}", ",],}"),
    "curly quotes": JSON.replace('"x"', "“x”").replace("-", "−"),
    "bare keys": JSON.replace('"', "").replace(" ", ""),
    "synonyms and units": "X (km): 1\nY: '-2,5'\nAntenna Height: 8 m\nBearing: 45°\n"
    "beamAngles: [-10 10.5]",
    "groups": "site:\n  position: [1000, -2.5]\n  antenna: {height: 8, azimuth: 45}\n"
    "  beam_angles_deg: -10, 10.5",
    "harmless keys": YAML + "name: Roof\nfrequency: 28e9\naltitude: 520\nsource: https://a.example"
    "\nbeams: 2\nbeam_width_deg: 6\nrx_x: 3\nreceiver: {height: 1.5}\nboresight_deg: null",
}


@pytest.mark.parametrize("form", SAME)
def test_every_form_gives_the_same_site(saved, form):
    assert read_site(saved(SAME[form], "site.json")) == SITE


def test_sources(saved):
    text = (
        "Latitude: 48 N\nlng: 11 W\nsources: {Wall: {lon: 2, lat: 1}, 2: [3, 4], c: {y: 6, x: 5}}"
    )
    sources = {"Wall": (1, 2), "2": (3, 4), "c": (5, 6)}
    assert read_site(saved(text, "site.yaml")) == Site(lat=48, lon=-11, sources=sources)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("x,y\n1,2", "keys and values"),
        (JSON[:-9], "line 1 is not JSON or YAML"),
        (YAML + "x: 5", "line 8 gives x a second time"),
        (YAML + "Heading: 5", "azimuth_deg a second time"),
        (YAML.replace("height", "hieght"), "hieght.*Did you mean height"),
        (YAML.replace("beam_angles", "beam_angels"), "Did you mean beam_angles_deg"),
        (YAML.replace("azimuth_deg", "antenna_azimuth_true_north"), "Did you mean azimuth_deg"),
        (YAML.replace("height", "z"), "Did you mean height"),
        (YAML.replace("8", "tall"), "height: 'tall' is not a number"),
        (JSON.replace("2.5", "2,5"), "decimals with a point"),
        ("x: 1", "both x and y"),
        ("name: Roof", "None of its keys"),
        ("sources: {wall: 3}", "sources.wall"),
        ("site: &a {site: *a}", "not JSON or YAML"),
    ],
)
def test_refusals(saved, text, message):
    with pytest.raises(InputError, match=f"site.json: .*{message}"):
        read_site(saved(text, "site.json"))
