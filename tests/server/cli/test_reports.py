"""analyze --csv, --segments and --report."""

import csv
import functools
import io
import json
import os
import re
import resource
import signal
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
import soundfile

RING = "--array ring:4:0.04"
# Noise, since its turns have sharp edges and its spectrum is known.
PAIR = "--source 40:20,noise,band=500:1500,start=0.53,stop=2.27 --source 200:30,noise,band=2500:4500,start=2"


class Page(HTMLParser):
    """Its tags with their attributes, its text, and the rows of its table."""

    def __init__(self, path="r.html"):
        super().__init__()
        self.html, self.tags, self.text = Path(path).read_text(), [], ""
        self.feed(self.html)
        rows = [[re.sub("<.*?>", "", cell) for cell in re.findall("<t[hd]>(.*?)</t[hd]>", row)]
                for row in re.findall("<tr>(.*?)</tr>", self.html)]
        self.sources = [dict(zip(rows[0], row)) for row in rows[1:]]
        self.headings = re.findall("<h2>(.*?)</h2>", self.html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data + " "

    def traces(self, title):
        """Each trace of that plot, as a list of lines, each a list of points from 0 to 1."""
        plot = re.search(f'aria-label="{title}".*', self.html)[0]
        size = np.array(re.search(r'viewBox="0 0 (\d+) (\d+)"', plot).groups(), float)
        paths = re.findall(r'class="trace c\d" d="(.*?)"', plot)
        return [[np.cumsum(np.array(re.findall(r"(-?\d+) (-?\d+)", line), float), axis=0) / size
                 for line in path.split("M")[1:]] for path in paths]


@pytest.fixture
def pair(pelorus):
    pelorus.run(f"simulate {RING} {PAIR} --duration 4 --out a.wav")


def rows_of(done):
    return list(csv.DictReader(io.StringIO(done.stdout.decode("utf-8-sig"), newline="")))


def turns_of(done):
    lines = [line.split() for line in done.stdout.decode().splitlines()]
    return [(line[7], float(line[3]), float(line[3]) + float(line[4])) for line in lines]


def test_the_band_and_window_are_told(pelorus, pair):
    told = pelorus.run(f"analyze a.wav {RING} --band 400:3500 --duration 1").stderr
    assert told == b"pelorus: Using the band 400 Hz to 3.5 kHz, and a window of 0.8 s.\n"
    assert b"window of 20 ms" in pelorus.run(f"analyze a.wav {RING} --duration 0.02 --report r.html").stderr
    assert "window 20 ms  derived" in Page().text


def test_every_form_has_the_times_of_the_whole_file(pelorus, pair):
    part = f"analyze a.wav {RING} --start 1.5 --duration 2"
    records = pelorus.records(part)
    assert (records[0]["t_start"], records[0]["t_end"], records[-1]["t_end"]) == (1.5, 1.6, 3.5)
    assert b"at 3.5 s" in pelorus.run(f"{part} --summary --table").stdout
    rows = rows_of(pelorus.run(f"{part} --summary --csv"))
    assert [(row["t_start_s"], row["t_end_s"]) for row in rows] == [("1.5", "3.5")] * 2
    turns = turns_of(pelorus.run(f"{part} --segments --report r.html"))
    assert [*turns[0][1:], *turns[1][1:]] == pytest.approx([1.5, 2.27, 2, 3.5], abs=0.06)
    assert "1.5 s–3.5 s" in Page().text and "2.0 s–3.5 s" in Page().text


def test_csv_has_the_numbers_of_the_records(pelorus, pair):
    done = pelorus.run(f"analyze a.wav {RING} --csv")
    assert done.stdout.startswith(
        b"stream,seq,t_start_s,t_end_s,id,azimuth_deg,elevation_deg,std_deg,confidence,power_db,band_low_hz,"
        b"band_high_hz,direction_x,direction_y,direction_z,range_m,range_std_m,position_x_m,position_y_m,"
        b"position_z_m,slowness_s_per_km,back_azimuth_deg,active,warnings\r\n")
    assert done.stdout.count(b"\n") == done.stdout.count(b"\r\n") and b",-2" in done.stdout
    expected = [(record, source) for record in pelorus.records(f"analyze a.wav {RING}")
                for source in record["sources"]]
    assert len(rows_of(done)) == len(expected) > 40
    for row, (record, source) in zip(rows_of(done), expected):
        assert [json.loads(cell) for cell in list(row.values())[1:15] + [row["active"]]] == [
            record["seq"], record["t_start"], record["t_end"], source["id"], source["azimuth_deg"],
            source["elevation_deg"], source["std_deg"], source["confidence"], source["power_db"],
            *source["band_hz"], *source["direction"], source["active"]]
        assert row["range_m"] == row["slowness_s_per_km"] == row["warnings"] == ""


@pytest.mark.parametrize("name, cell", [
    *[(name, "'" + name) for name in ["=cmd()", "+1", "-1", "@a", "007", "1e3", "True", "Sept2", "＝1", "€5"]],
    *[(name, name) for name in ["mic1", "march", 'a,"b";c', "Küche", "会議室"]]])
def test_a_name_stays_text_in_a_spreadsheet(pelorus, name, cell):
    pelorus.run(f"simulate {RING} --source 40,noise --duration 0.3 --out a.wav")
    done = pelorus.run(f"analyze a.wav {RING} --csv --summary --stream={name}")
    assert [row["stream"] for row in rows_of(done)] == [cell]
    assert done.stdout.startswith(b"stream") == name.isascii()


def test_segments_are_sharp_and_are_those_of_separate(pelorus, pair):
    done = pelorus.run(f"analyze a.wav {RING} --segments")
    assert re.fullmatch(r"(SPEAKER a 1 \d\.\d{3} \d\.\d{3} <NA> <NA> source-\d <NA> <NA>\n){2}",
                        done.stdout.decode())
    names, *edges = zip(*turns_of(done))
    assert names == ("source-1", "source-2")
    assert np.array(edges) == pytest.approx(np.array([[0.53, 2], [2.27, 4]]), abs=0.06)
    pelorus.run(f"separate a.wav {RING} --out apart")
    sources = json.loads(Path("apart/sources.json").read_text())["sources"]
    assert np.array([source["sounding"][0] for source in sources]).T == pytest.approx(np.array(edges))


def test_a_file_id_is_one_field(pelorus, pair):
    name = '"team\u202fcall" 2'
    done = pelorus.run(f"analyze a.wav {RING} --segments", env=os.environ | {"PELORUS_STREAM": name})
    assert {line.split()[1] for line in done.stdout.decode().splitlines()} == {"_team_call__2"}


def test_a_talker_who_gets_a_new_id_is_one_speaker(pelorus):
    pelorus.run(f"simulate {RING} --source 40:20,bursts,pause=2:68 --source 200:20,bursts,start=4,stop=9 "
                "--duration 70 --out a.wav")
    turns = turns_of(pelorus.run(f"analyze a.wav {RING} --segments --report r.html"))
    assert [turn[0] for turn in turns] == ["source-1", "source-2", "source-1"]
    assert [source["Ids in records"] for source in Page().sources] == ["1, 3", "2"]


def test_a_source_that_becomes_softer_still_sounds(pelorus):
    pelorus.run(f"simulate {RING} --source 40:20,noise --duration 15 --format f32le --out a.wav")
    samples, rate = soundfile.read("a.wav")
    samples[2 * rate:] /= 10
    soundfile.write("a.wav", samples, rate, "FLOAT")
    assert turns_of(pelorus.run(f"analyze a.wav {RING} --segments")) == [("source-1", 0, 15)]


def test_an_id_that_passes_between_talkers_is_divided(pelorus):
    pelorus.run(f"simulate {RING} --source 40:20,noise,pause=3:6 --source 200:20,noise,start=3,stop=6 "
                "--duration 9 --out a.wav")
    records = pelorus.records(f"analyze a.wav {RING} --report r.html")
    assert {round(source["azimuth_deg"], -1) for record in records for source in record["sources"]
            if source["id"] == 1} >= {40, 200}
    assert {source["Azimuth"]: source["Turns"] for source in Page().sources} == {"40°": "2", "200°": "1"}


def test_the_page_has_each_source_with_its_own_spectrum(pelorus, pair):
    assert len(pelorus.records(f"analyze a.wav {RING} --rank 3 --mask 90:100 --report r.html")) == 40
    page = Page()
    assert page.headings == ["Sources", "Who sounded when", "Azimuth", "Elevation", "Spectra", "Settings"]
    angles_deg = [float(source[key][:-1]) for source in page.sources for key in ("Azimuth", "Elevation")]
    assert angles_deg == pytest.approx([40, 20, 200, 30], abs=2)
    assert "window 0.8 s  derived" in page.text and "rank 3 sources" in page.text and "mask" in page.text
    for source, (low_hz, high_hz) in zip(page.sources, [(500, 1500), (2500, 4500)]):
        assert float(source["Level"].removesuffix(" dB")) == pytest.approx(-26, abs=2)
        [[line]] = page.traces(f"The spectrum of source {source['Source']}")
        loud = line[line[:, 1] < line[:, 1].min() + 10 / 60, 0]
        assert 31.25 * 256 ** loud[[0, -1]] == pytest.approx([low_hz, high_hz], rel=0.1)


def test_the_page_stands_alone_and_names_stay_text(pelorus, pair):
    name = '</title><script>"&amp;'
    pelorus.run(f"analyze a.wav {RING} --duration 1.5 --stream {name} --report r.html")
    page = Page()
    assert page.text.count(name) == 2
    assert not [tag for tag, attributes in page.tags if tag == "script" or {"src", "href"} & set(attributes)]
    assert "url(" not in page.html


def test_a_source_that_circles_leaves_no_streak(pelorus):
    pelorus.run(f"simulate {RING} --sample-rate 8000 --source 300:10,noise,turn=30 --duration 14 --out a.wav")
    pelorus.run(f"analyze a.wav {RING} --report r.html")
    [lines] = Page().traces("Azimuth over time")
    assert len(lines) >= 2 and np.ptp(np.vstack(lines)[:, 1]) > 0.9
    assert max(abs(np.diff(line[:, 1])).max(initial=0) for line in lines) < 0.1


@pytest.mark.parametrize("array, scene, headings, words, cells", [
    ("line:8:0.08", "--source 60,noise,distance=1 --duration 2", ["Range"], ["A line array"],
     {"elevation_deg": None, "range_m": 1}),
    ("ring:5:0.25", "--center-frequency 433.92M --source 75,tone=434M --duration 0.1", ["Elevation"],
     ["433.92 MHz", "434.4 MHz", "100 ms"], {"band_low_hz": 434e6}),
    ("ring:6:300 --speed auto", "--sample-rate 20 --source 30,noise,speed=400,band=0.1:1 --duration 900",
     ["Slowness"], ["15 min", "10:00", "0.3 Hz"], {"slowness_s_per_km": 2.5, "back_azimuth_deg": 60})])
def test_each_kind_of_array_has_its_own_quantities(pelorus, array, scene, headings, words, cells):
    pelorus.run(f"simulate --array {array.split()[0]} {scene} --out a.sigmf-meta")
    row = rows_of(pelorus.run(f"analyze a.sigmf-meta --array {array} --csv --summary --report r.html"))[0]
    assert {key: float(row[key]) if row[key] else None for key in cells} == pytest.approx(cells, rel=0.1)
    page = Page()
    assert page.headings[3:-2] == headings
    assert [word for word in words if word not in page.text] == []


def test_warnings_are_told_once_and_shown_with_their_times(pelorus):
    pelorus.run(f"simulate {RING} --source 40,noise --duration 6 --out a.wav")
    samples, rate = soundfile.read("a.wav")
    samples[3 * rate:, 2] = 0
    soundfile.write("a.wav", samples, rate)
    done = pelorus.run(f"analyze a.wav {RING} --csv --report r.html")
    assert done.stderr.count(b"dead_channel") == 1
    warned_s = [float(row["t_end_s"]) for row in rows_of(done) if row["warnings"] == "dead_channel"]
    assert 3 < warned_s[0] < 6 and re.search(f"dead_channel +{warned_s[0] - 0.1:.1f} s–6.0 s", Page().text)


@pytest.mark.parametrize("frames", [1, 16000])
def test_silence_has_no_rows_no_turns_and_a_page(pelorus, frames):
    raw = f"analyze - {RING} --format s16le --sample-rate 16000"
    assert pelorus.run(f"{raw} --csv", input=bytes(8 * frames)).stdout.count(b"\n") == 1
    done = pelorus.run(f"{raw} --segments --report r.html", input=bytes(8 * frames))
    assert not done.stdout and b"No source" in done.stderr and "No source was found" in Page().text


def test_ctrl_c_ends_a_pipe_and_loses_nothing(pelorus, pair):
    expected = pelorus.run(f"analyze a.wav {RING} --stream desk --segments").stdout
    samples = soundfile.read("a.wav", dtype="float32")[0]
    process = pelorus.start(f"analyze - {RING} --format f32le --sample-rate 16000 --stream desk --segments "
                            "--report r.html")
    process.stdin.write(samples.tobytes())  # When this returns, all but a pipe's worth has been read.
    process.send_signal(signal.SIGINT)
    assert process.communicate()[0].splitlines()[0] == expected.splitlines()[0] and process.returncode == 0
    assert len(Page().sources) == 2


def test_a_report_alone_keeps_records_off_a_terminal(pelorus, pair):
    shown = pelorus.on_terminal(f"analyze a.wav {RING} --duration 1.5 --report r.html")
    assert "{" not in shown and 'Wrote "r.html"' in shown
    assert sorted(os.listdir()) == ["a.wav", "r.html"]


def test_wrong_choices_are_refused(pelorus, pair):
    for one, other in [("csv", "table"), ("csv", "segments"), ("segments", "table"), ("csv", "steering"),
                       ("segments", "steering"), ("segments", "summary")]:
        message = pelorus.refusal(f"analyze a.wav {RING} --{one} --{other}")
        assert f"--{one}" in message and f"--{other}" in message
    assert "--segments > out.rttm" in pelorus.refusal(f"analyze a.wav {RING} --segments turns.rttm")
    Path("old.csv").write_bytes(pelorus.run(f"analyze a.wav {RING} --csv").stdout)
    assert "--csv > out.csv" in pelorus.refusal(f"analyze a.wav {RING} --csv old.csv")


def test_a_bad_path_is_refused_before_the_work_and_nothing_is_replaced(pelorus, pair):
    Path("b.wav").write_bytes(sound := Path("a.wav").read_bytes())
    os.symlink("a.wav", "link.html")
    for path, reason in [("no/r.html", "cannot be written"), (".", "a folder"), ("--csv", "no file's name"),
                         ("a.wav", "the input"), ("link.html", "the input"), ("b.wav", "no page")]:
        message = pelorus.refusal(f"analyze a.wav {RING} --report {path}")
        assert reason in message and "Using" not in message
    with open("a.wav", "rb") as piped:
        assert "the input" in pelorus.refusal(f"analyze - {RING} --report link.html", stdin=piped)
    assert Path("a.wav").read_bytes() == Path("b.wav").read_bytes() == sound


def test_an_earlier_page_stays_until_the_new_one_is_whole(pelorus, pair):
    Path("r.html").write_text("earlier")
    line = f"analyze a.wav {RING} --duration 1.5 --report r.html"
    small = functools.partial(resource.setrlimit, resource.RLIMIT_FSIZE, (1000, 1000))
    assert b"Cannot write" in pelorus.run(line, 1, preexec_fn=small, restore_signals=False).stderr
    assert Path("r.html").read_text() == "earlier" and sorted(os.listdir()) == ["a.wav", "r.html"]
    pelorus.run(line)
    assert len(Page().sources) == 1
