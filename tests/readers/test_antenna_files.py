"""A site's table of beams, and pattern files."""

import numpy as np
import pytest

from beamrecon import Beam, InputError, Site, read_pattern, read_site, read_survey, save_site

SITE = "x: 0\ny: 0\nazimuth_deg: 120\ndowntilt: 4°\n"


def msi(header="NAME Panel\nGAIN 15.35 dBd\nTILT ELECTRICAL\n", line="{}.00\t{:.2f}\r\n", step=1):
    """Strongest 30° clockwise of the boresight, and 6° below the horizon."""

    def cut(name, peak, width):
        angles = np.arange(0, 360, step)
        losses = np.minimum(12 * (((angles - peak + 180) % 360 - 180) / width) ** 2, 25)
        return f"{name} {len(angles)}\n" + "".join(map(line.format, angles, losses))

    return header + cut("HORIZONTAL", 30, 60) + cut("VERTICAL", 6, 10)


@pytest.mark.parametrize(
    "text",
    [
        msi(),
        msi(header="Panel\nGain 17,5dBi\n", line="{} {:.2f}\n").replace(".", ",").encode("utf-16"),
        msi(header="GAIN 15.35\n", line="{}, -{:.2f}\n", step=2),
    ],
)
def test_a_pattern_runs_clockwise_and_downward(saved, text):
    pattern = read_pattern(saved(text, "panel.msi"))
    angle, depression = np.radians([[-30, 0, -30, 150], [6, 6, 11, 6]])
    assert pattern.gain_db(angle, depression) == pytest.approx([17.5, 14.5, 14.5, -7.5], abs=0.15)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (msi().partition("VERTICAL")[0], "no VERTICAL section"),
        (msi().rpartition("350.00")[0], "VERTICAL section is cut short, at 350 lines"),
        (msi().rpartition("\t")[0], "line 725: '359.00' is not an angle and an attenuation"),
        (msi().replace("\n7.00\t", "\n7.00\tx"), "line 12"),
    ],
    ids=["no section", "cut short", "cut within a line", "typo"],
)
def test_a_broken_pattern_is_refused(saved, text, message):
    with pytest.raises(InputError, match=f"panel.msi: .*{message}"):
        read_pattern(saved(text, "panel.msi"))


@pytest.mark.parametrize("direction", ["angle_deg: -20", "Azimuth: 140°", "azimuth_offset_deg: 20"])
def test_a_beams_direction_in_any_convention(saved, direction):
    site = read_site(
        saved(SITE + f"beams:\n- {{ssb: 3, {direction}, tilt: 6, Beamwidth (deg): 14}}")
    )
    assert site.codebook.beams == (Beam(3, angle_deg=-20, tilt_deg=6, width_deg=14),)
    assert site.downtilt_deg == 4


@pytest.mark.parametrize(
    "table",
    [
        "{4: {angle: -20, tilt: 3}, 7: {angle: 20}}",
        "{SSB 7: {angle: 20}, SSB 4: {angle: -20, tilt: 3}}",
        "{number: [4, 7], angle_deg: [-20, 20], tilt: [3, null]}",
    ],
)
def test_a_table_by_number_or_by_column(saved, table):
    site = read_site(saved(f"{SITE}beams: {table}"))
    assert site.codebook.beams == (Beam(4, -20, tilt_deg=3), Beam(7, 20))


def test_pattern_files_are_found_beside_the_site_and_saved_within_it(saved, tmp_path):
    pattern = read_pattern(saved(msi(), "panel.msi"))
    site = read_site(saved(SITE + "pattern: panel.msi\nbeams: [{pattern: panel.msi}, {angle: 5}]"))
    assert site.pattern == site.codebook.beams[0].pattern == pattern
    save_site(site, tmp_path / "elsewhere" / "site.json")
    assert read_site(tmp_path / "elsewhere" / "site.json") == site


def test_remarks_under_the_same_keys_still_open(saved):
    text = "x: 0\ny: 0\npattern: tr38901\ntilt: electrical\nbeams: 8\ntaper: Taylor"
    assert read_site(saved(text)) == Site(x=0, y=0)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("[{azimuth: -20}]", "row 1: .*azimuth_offset_deg"),
        ("[{angle: 1}, {angel: 2}]", "row 2: .*Did you mean angle_deg"),
        ("[{angle: 1, azimuth: 120}]", "second time"),
        ("[{beam: 1}, {beam: 1}]", "beam 1 twice"),
        ("{angle: [1, 2], tilt: [3]}", "differ in length"),
        ("[{width: 0}]", "width_deg=0.0 is not allowed"),
        ("[{pattern: absent.msi}]", "Cannot read"),
    ],
)
def test_a_bad_table_is_refused(saved, table, message):
    with pytest.raises(InputError, match=message):
        read_site(saved(f"{SITE}beams: {table}"))


def test_the_table_and_the_survey_may_each_lack_beams_but_not_both():
    log = {"x": [1, 2], "y": [0, 0], "ssb": [1, 2], "rsrp": [-70, -80]}
    assert read_survey(log, Site(codebook=[*map(Beam, range(4))])).beams.tolist() == [0, 1, 2, 3]
    assert read_survey(log, Site(codebook=[Beam(2, 10)])).codebook.beams == (Beam(1), Beam(2, 10))
    with pytest.raises(InputError, match="Number them alike"):
        read_survey(log, Site(codebook=[Beam(0), Beam(1)]))
