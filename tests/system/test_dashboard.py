import itertools
import json
import math
import subprocess

import numpy as np
import pytest

from browser import Browser
from rig import (ENVIRONMENT, HEADER, PROGRAM, TALKERS, connect, degrees_apart, exchange, heard_at, line,
                 low_share, scene, two_bands, unit_vector, wait_for)

TWO_SOURCES = scene([(40, 30), (200, 10)])


@pytest.fixture(scope="module")
def shared_browser():
    browser = Browser()
    yield browser
    browser.driver.quit()


@pytest.fixture
def browser(shared_browser):
    shared_browser.emulate()
    yield shared_browser
    shared_browser.driver.get("about:blank")
    assert [error for error in shared_browser.errors() if "Failed to load resource" not in error] == []


def plotted(browser, selector=".source .dot"):
    """Azimuth and elevation of each mark, from where it is on the screen."""
    centre = "(b => [b.x + b.width / 2, b.y + b.height / 2, b.width / 2])(e.getBoundingClientRect())"
    places = browser.each(f"#polar .disc, #polar {selector}", centre)
    if not places:
        return []
    (x0, y0, rim), *marks = places
    return [(math.degrees(math.atan2(y0 - y, x - x0)) % 360, 90 - 90 * math.hypot(x - x0, y - y0) / rim)
            for x, y, _ in marks]


def wait_for_marks(browser, directions, selector=".source .dot"):
    def are_there():
        marks = sorted(plotted(browser, selector))
        return len(marks) == len(directions) and all(
            degrees_apart(mark[0], azimuth) < 4 and abs(mark[1] - elevation) < 8
            for mark, (azimuth, elevation) in zip(marks, directions))

    wait_for(are_there, f"marks at {directions}")


def pixel(browser, x, y):
    """Red, green, blue and opacity of the map, where x and y run from -1 to 1, and y upwards."""
    at = f"e.width * {(1 + x) / 2}, e.height * {(1 - y) / 2}"
    return browser.each("#map", f"[...e.getContext('2d').getImageData({at}, 1, 1).data]")[0]


def painted(browser, azimuth, elevation):
    return pixel(browser, *(1 - elevation / 90) * unit_vector(azimuth)[:2])


def test_an_empty_service_says_how_to_begin_and_then_shows_the_stream(serve, send, browser):
    service = serve()
    browser.driver.get(service.url)
    browser.wait_for_text("#how-file", f"--ingest-port {service.ports['ingest_port']}")
    assert browser.errors() == []

    send(service.client(), "kitchen", TWO_SOURCES)
    wait_for_marks(browser, [(40, 30), (200, 10)])
    assert not browser.each("#empty")
    assert browser.each("#array text") == list("012345")
    places = browser.each("#array text", "[e.x.baseVal[0].value, -e.y.baseVal[0].value]")
    assert [round(math.degrees(math.atan2(y, x))) % 360 for x, y in places] == [*range(0, 360, 60)]
    wait_for(lambda: len(browser.each("#polar .spread")) == 2, "the uncertainties")
    wait_for(lambda: sum(browser.each("#timeline .track", "e.getBBox().width > 10")) >= 2, "two tracks")
    assert all(-60 < float(text.replace("−", "-")) < -10 for text in browser.each("#levels li > :last-child"))
    loaded = browser.driver.execute_script("return performance.getEntriesByType('resource').map(e => e.name)")
    assert loaded and all(address.startswith(service.url) for address in loaded)


def test_the_map_shows_a_masked_source_turns_with_the_array_and_can_be_switched_off(serve, send, browser):
    service = serve()
    send(service.client(), "kitchen", TWO_SOURCES, mask=[[90, 230]])
    browser.driver.get(service.url)
    wait_for_marks(browser, [(40, 30)])

    def is_hatched(azimuth):
        return any(painted(browser, azimuth + aside, 20)[3] for aside in np.arange(0, 6, 0.5))

    wait_for(lambda: min(painted(browser, *at)[3] for at in [(40, 30), (200, 10)]) > 150, "both on the map")
    assert is_hatched(120) and not is_hatched(300)
    exchange(service, "results_port", line({"op": "pose", "mounting": [180]}))
    wait_for(lambda: is_hatched(300) and not is_hatched(120), "the mask to turn")
    wait_for_marks(browser, [(220, 30)])
    browser.find("#with-map").click()
    wait_for(lambda: not painted(browser, 220, 30)[3] and not browser.each("#map-legend"), "the map to go")
    browser.find("#with-map").click()
    wait_for(lambda: painted(browser, 220, 30)[3], "the map to return")


def test_a_large_flat_array_is_a_camera_and_its_numbers_have_room(serve, send, browser):
    service = serve()
    turns = np.arange(36)
    wall = 0.02 * np.sqrt(turns)[:, None] * np.c_[0 * turns, np.cos(2.4 * turns), np.sin(2.4 * turns)]
    send(service.client(), "wall", scene([(30, 20)], sensors=wall), wall)
    browser.driver.get(service.url)
    browser.wait_for_text("#polar-title", "straight ahead")
    forward, left, up = unit_vector(30, 20)
    x, y = np.array([-left, up]) / forward * 240 / math.tan(math.radians(60))
    centre = "[e.cx.baseVal.value, -e.cy.baseVal.value]"
    wait_for(lambda: browser.each("#polar .dot", centre) == [pytest.approx([x, y], abs=4)], "the source")
    wait_for(lambda: pixel(browser, x / 240, y / 215)[3] > 200, "the map under it")
    assert not pixel(browser, -x / 240, y / 215)[3]

    boxes = browser.each("#array text", "e.getBoundingClientRect().toJSON()")
    assert len(boxes) > 8 and len(browser.each("#array rect")) == 36
    for a, b in itertools.combinations(boxes, 2):
        assert abs(a["x"] - b["x"]) > max(a["width"], b["width"]) or abs(a["y"] - b["y"]) > a["height"]
    browser.wait_for_text("#phases-note", "The 8 channels that fit worst")
    browser.find("#as-camera").click()
    wait_for_marks(browser, [(30, 20)])


def test_a_late_page_has_the_history_and_sees_a_stall(serve, browser):
    service = serve()
    samples = np.tile(scene([(40, 30), (200, 0)]), (3, 1)).tobytes()
    with connect(service, "ingest_port") as sender:
        sender.sendall(line({**HEADER, "pace": "exact"}) + samples)
        wait_for(lambda: json.loads(service.fetch("/v1/doas")).get("seq") == 60, "the last record")
        browser.driver.get(service.url)
        browser.wait_for_text("#state", "Stalled: no samples for")
        assert float(browser.each("#picture", "getComputedStyle(e).opacity")[0]) < 0.6
        for plot in ("#timeline", "#elevations"):
            wait_for(lambda: sum(browser.each(f"{plot} .track", "e.getBBox().width > 80")) == 2, "two tracks")
        sources = json.loads(service.fetch("/v1/doas"))["sources"]
        shown = sorted(float(text[:-1]) for text in browser.each("#sources td:nth-child(4)"))
        assert shown == pytest.approx(sorted(source["std_deg"] for source in sources), abs=0.051)
        reaches = ("[...Array(100).keys()].map(i => e.getPointAtLength(i * e.getTotalLength() / 100))"
                   ".map(p => Math.hypot(p.x, p.y))")
        assert 199 < np.max(browser.each("#polar .spread", reaches)) < 200.1
        sender.sendall(samples)
        browser.wait_for_text("#state", "Live")
        sender.recv(1 << 16)  # Unread, the answer would reset the connection.
    browser.wait_for_text("#state", "Ended (closed)")


def test_the_suggested_simulation_puts_a_dot_on_the_page(serve, browser, cleanup):
    browser.driver.get(serve().url)
    browser.wait_for_text("#how-simulate", "--ingest-port")
    arguments = browser.each("#how-simulate")[0].split()[1:]
    simulation = cleanup.enter_context(subprocess.Popen([PROGRAM, *arguments], env=ENVIRONMENT))
    cleanup.callback(simulation.kill)
    wait_for(lambda: plotted(browser), "a dot")


def test_a_chosen_sources_phases_follow_the_plane_wave(serve, send, browser):
    service = serve()
    send(service.client(), "kitchen", TWO_SOURCES)
    browser.driver.get(service.url)
    wait_for_marks(browser, [(40, 30), (200, 10)])
    for source_id in browser.each("#sources button"):
        browser.find(f'#sources tr[data-key="{source_id}"] button').click()
        browser.wait_for_text("#phases-of", f"source {source_id},")

        def fits():
            captions = browser.each("#phases figcaption :last-child")
            return sum("°" in text and int(text.split("°")[0]) < 20 for text in captions) == 5

        wait_for(fits, "measured phases near the model")


def test_a_dead_channel_is_explained(serve, send, browser):
    service = serve()
    send(service.client(), "rig", TWO_SOURCES * [1, 1, 1, 0, 1, 1])
    browser.driver.get(service.url)
    browser.wait_for_text("#warnings li", "Dead channel")
    browser.wait_for_text("#levels .suspect", "ch 3")


def test_a_line_array_shows_both_sides_of_its_cone(serve, send, browser):
    service = serve()
    bar = [[0.04 * index, 0, 0] for index in range(4)]
    send(service.client(), "bar", scene([(60, 0)], sensors=bar), bar)
    browser.driver.get(service.url)
    wait_for_marks(browser, [(60, 0)])
    wait_for_marks(browser, [(300, 0)], ".twin")
    browser.wait_for_text("#sources td:nth-child(3)", "–")
    wait_for(lambda: painted(browser, 60, 5)[3] > 200, "the map along the rim")
    assert not browser.each("#elevations")


def test_streams_can_be_chosen_and_their_names_stay_text(serve, send, browser):
    service = serve()
    name = '<b id="bold">a+b & "c" #d 100% é</b>'
    send(service.client(), "plain", scene([(200, 10)]))
    browser.driver.get(service.url)
    wait_for_marks(browser, [(200, 10)])
    send(service.client(), name, scene([(40, 30)]))
    browser.wait_for_text("#streams button", name)
    browser.find('#streams [aria-pressed="false"]').click()
    wait_for_marks(browser, [(40, 30)])
    browser.driver.refresh()
    browser.wait_for_text("#stream-name", name)
    assert not browser.each("#bold")


def test_it_reconnects_to_a_restarted_service(serve, send, browser):
    service = serve()
    send(service.client(), "kitchen", scene([(200, 10)]))
    browser.driver.get(service.url)
    wait_for_marks(browser, [(200, 10)])
    service.kill()
    browser.wait_for_text("#link", "Reconnecting")
    service = serve("--ingest-port", 0, "--results-port", 0, "--http-port", service.ports["http_port"])
    send(service.client(), "kitchen", scene([(40, 30)]))
    wait_for_marks(browser, [(40, 30)])
    wait_for(lambda: any(browser.each("#timeline .track", "e.getBBox().width > 10")), "records to flow again")


def test_a_token_is_asked_for_or_taken_from_the_address(serve, browser):
    service = serve(PELORUS_READ_TOKEN="op+en/=")
    browser.driver.get(service.url)
    browser.wait_for_text("#locked", "needs a token")
    browser.find("#token").send_keys("wröng\n")
    browser.wait_for_text("#token-error", "did not accept")
    browser.driver.get(service.url + "#token=op+en/=")
    browser.wait_for_text("#empty", "Waiting for a first stream")
    assert "token" not in browser.driver.current_url


@pytest.mark.parametrize("scheme", ["light", "dark"])
def test_it_fits_a_phone_in_either_scheme(serve, send, browser, scheme):
    service = serve()
    browser.emulate(360, 740, scheme)
    browser.driver.get(service.url)
    browser.wait_for_text("#empty", "Waiting")
    assert browser.each("html", "e.scrollWidth") == [360]
    send(service.client(), "w" * 128, TWO_SOURCES)
    wait_for_marks(browser, [(40, 30), (200, 10)])
    assert browser.each("html", "e.scrollWidth") == [360]
    (red,) = browser.each("body", "parseInt(getComputedStyle(e).backgroundColor.slice(4))")
    assert (red < 128) == (scheme == "dark")


# Puts an analyser in the way of whatever the page plays.
TAP = """
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target) {
  if (window.tap?.context !== this.context) window.tap = new AnalyserNode(this.context, {fftSize: 8192});
  connect.call(this, window.tap);
  return connect.call(this, target);
};
"""


def played(browser):
    """The last half second of the page's output, or nothing if there is none."""
    return browser.driver.execute_script(
        "const sound = new Float32Array(window.tap?.context.state === 'running' ? tap.fftSize : 0);"
        "window.tap?.getFloatTimeDomainData(sound); return [...sound]")


def test_a_source_plays_from_a_click_or_a_key_until_the_next(serve, send, browser):
    service = serve("--audio", PELORUS_READ_TOKEN="sesame")
    send(service.client(), "kitchen", two_bands())
    browser.driver.get(service.url + "#token=sesame")
    browser.driver.execute_script(TAP)
    wait_for_marks(browser, [(40, 30), (200, 10)])
    rows = browser.each("#sources tr", "[parseFloat(e.children[1].textContent), e.dataset.key]")
    (_, low), (_, high) = sorted(rows)

    def wait_to_hear(source_id, share):
        browser.wait_for_text("#sound-state", f"Listening to source {source_id}")
        assert browser.each('#sources [aria-pressed="true"]') == [source_id]
        wait_for(lambda: any(sound := played(browser)) and abs(low_share(sound) - share) < 0.05, "its sound")

    browser.find(f'#sources tr[data-key="{low}"]').click()
    wait_to_hear(low, 1)
    browser.find(f'#sources tr[data-key="{high}"] button').send_keys(" ")
    wait_to_hear(high, 0)
    browser.click_at(f'#polar .source[data-id="{high}"] .dot')
    browser.wait_for_text("#sound-state", "Click a source")
    wait_for(lambda: not played(browser), "silence")
    wait_for(lambda: "\npelorus_listeners 0\n" in service.fetch("/metrics?token=sesame"), "it to hang up")


def test_a_click_says_so_when_audio_is_off(serve, send, browser):
    service = serve()
    send(service.client(), "kitchen", TWO_SOURCES)
    browser.driver.get(service.url)
    wait_for_marks(browser, [(40, 30), (200, 10)])
    browser.find("#sources button").click()
    browser.wait_for_text("#sound-state", "Audio is off. Start the service with --audio")
    assert not browser.each('#stop-sound, #sources [aria-pressed="true"]')


def test_ambisonics_are_not_held_to_a_plane_waves_phases(serve, send, browser):
    service = serve()
    x, y, z = unit_vector(40, 30)
    send(service.client(), "sphere", TWO_SOURCES[:, :1] * [1, y, z, x], "ambix:1")
    browser.driver.get(service.url)
    wait_for_marks(browser, [(40, 30)])
    browser.wait_for_text("#phases", "Only for sensors in open air")
    assert "4 channels" in browser.each("#facts")[0]


def test_streams_with_positions_bring_a_floor_plan(serve, send, browser):
    service = serve()
    send(service.client(), "a-plain-one", TWO_SOURCES)
    browser.driver.get(service.url)
    wait_for_marks(browser, [(40, 30), (200, 10)])
    assert not browser.each("#floor-card")

    places = {"<b>desk</b>": (0, 0, 0), "door": (4, 0, 0), "shelf": (2, 4, 0)}
    senders = [send(service.client(), name, heard_at(at), position=at) for name, at in places.items()]

    def are_drawn_to_scale():
        centre = "(b => [b.x + b.width / 2, b.y + b.height / 2])(e.getBoundingClientRect())"
        marks = browser.each("#floor .array rect, #floor .dot", centre)
        if len(marks) != len(places) + len(TALKERS):
            return False
        (x0, y0), metre = marks[0], (marks[1][0] - marks[0][0]) / 4
        dots = sorted(((x - x0) / metre, (y0 - y) / metre) for x, y in marks[len(places):])
        return all(math.dist(dot, talker[:2]) < 0.2 for dot, talker in zip(dots, TALKERS))

    wait_for(are_drawn_to_scale, "the talkers on the plan")
    assert browser.each("#floor .array text") == list(places)
    wait_for(lambda: len(browser.each("#floor .bearing:not(.loose)")) == 6, "each array's two bearings")
    browser.emulate(width=360)
    wait_for(lambda: browser.each("html", "e.scrollWidth") == [360], "the page to fit a phone")
    for sender in senders:
        sender.stop()
    wait_for(lambda: not browser.each("#floor-card"), "the plan to go")
