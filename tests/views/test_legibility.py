"""Pictures can be read: nothing hides the data, colours are explained, and labels have glyphs."""

import numpy as np
import pytest
from made_up_results import made_up, with_k
from matplotlib.font_manager import FontProperties, findfont, get_font
from test_plot import ONE, words

from nevbatch import Status, plot


def pixels(figure):
    figure.canvas.draw()
    return np.asarray(figure.canvas.buffer_rgba())[..., :3]


def legend_words(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize(
    "options",
    [
        {"select": ONE, "band": True},
        {"view": "dos"},
        {"view": "map", "uncertain": True},
        {"select": {"spin": 0, "k": 0}},
    ],
)
def test_no_legend_covers_the_data(options):
    figure = plot(made_up(failed=[(0, 0, 0)], complete=True, matrix=True), **options)
    figure.canvas.draw()
    (box,) = (legend.get_window_extent() for legend in figure.legends)
    assert box.x0 >= 0 and box.x1 <= figure.bbox.x1
    for panel in figure.axes:
        assert panel.get_legend() is None and not box.overlaps(panel.get_tightbbox())


def test_identical_curves_all_show():
    result = made_up((3,))
    result.rho[:] = result.rho[0] * np.array([1, 1, 1.001])[:, None]
    figure = plot(result, view="dos")
    figure.legends[0].set_visible(False)
    image = pixels(figure).astype(int)
    for colour in ((31, 119, 180), (255, 127, 14), (44, 160, 44)):
        assert (np.abs(image - colour).max(axis=-1) < 30).sum() > 50


def test_the_diagnostics_explain_their_colours_and_show_no_negative_share():
    result = made_up(failed=[(1, 3, 1)], complete=True)
    result.status[0, 0, 0], result.missing_weight[...] = Status.WEIGHT_MISSED, 0
    result.chi2[...], result.residual[...] = 3e17, 4e-16
    figure = plot(result, view="diagnostics")
    assert legend_words(figure) == ["OK", "flagged", "no result"]
    panels = {panel.get_title(): panel for panel in figure.axes}
    assert panels["share of weight outside"].get_ylim()[0] == 0
    assert "expected error" in panels and "chi" not in words(figure)


@pytest.mark.parametrize("options", [{"view": "map"}, {"select": {"波数": 0}}])
def test_labels_in_any_script_are_drawn_without_warnings(options, caplog):
    labels = np.array(["自旋\U0010fffd\x1b", "Γ", "⌖", "ऊपर", "\t"])
    result = with_k(made_up(), labels=labels, name="波数")
    figure = plot(result, **options)
    pixels(figure)  # a missing glyph would warn, and a warning fails the test
    assert r"<10FFFD>\x1b" in words(figure) and not caplog.records


def test_a_character_is_taken_from_another_font_that_has_it():
    character = "\u2316"  # matplotlib ships it in STIX only
    assert not get_font(findfont(FontProperties())).get_char_index(ord(character))
    figure = plot(with_k(made_up(), labels=np.array([character, *"1234"])), view="map")
    pixels(figure)
    assert figure.axes[0].get_xticklabels()[0].get_text() == character
