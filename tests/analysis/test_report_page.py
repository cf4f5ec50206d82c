"""What the report says and draws, and the command that writes it."""

import io
import re
import shutil

import matplotlib
import numpy as np
import pytest
import qhl
from analysis_support import JOBS, Page, edit, engine
from matplotlib.image import imread
from qhl._page.command import main

POSTERIOR = ["marginals", "pairs"]
SECTIONS = {
    "run": ["estimates", "totals", "learning", "data", "graph", *POSTERIOR, "ess", "times"],
    "one": ["estimates", "totals", "learning", "data", "graph", "marginals", "ess", "times"],
    "fit": ["estimates", "totals", "data", *POSTERIOR, "times"],
    "study": ["results", "reliability", "loss", "exponents", "scaling", "coverage"],
    "risk": ["risk"],
}


@pytest.mark.parametrize("name", SECTIONS)
def test_each_kind_of_result_has_its_sections(page, name):
    found = Page(page(name))
    assert [key for key in found.text if key not in ("", "warnings")] == [
        *("verdict", *SECTIONS[name], "job")
    ]
    assert set(found.drawn) == set(SECTIONS[name]) - {
        "estimates",
        "totals",
        "results",
        "reliability",
    }
    assert engine("--version").strip() in found.text["job"]
    assert "[prior]" in found.text["job"]
    assert ("Simulated device" in found.text[""]) == (name != "fit")


@pytest.mark.parametrize(
    ("name", "verdict"),
    [
        ("fit", "The model fits the data"),
        ("misfit", "The model does not fit the data"),
        ("certificate", "Certification passed"),
        ("rejected", "Certification failed"),
        ("stopped", "Unfinished"),
        ("stopped-study", "Unfinished"),
        ("study", "15 trials at 3 points"),
        ("risk", "The best shot leaves"),
    ],
)
def test_the_verdict_and_the_warnings_come_first(page, example, name, verdict):
    text = Page(page(name)).text
    assert list(text)[1] == "verdict"
    assert text["verdict"].startswith(verdict)
    with qhl.open(example(name)) as result:
        assert (list(text)[2] == "warnings") == bool(result.warnings)
        assert all(warning in text["warnings"] for warning in result.warnings)


def test_several_modes_take_the_place_of_the_mean(tmp_path):
    (tmp_path / "a.csv").write_text("time,outcome,count\n2,00,7500\n2,11,2500\n")
    job = [JOBS / "quickstart.toml", "--set", "model.qubits=2"]
    engine("fit", *job, tmp_path / "a.csv", "-o", tmp_path / "a.h5")
    with qhl.open(tmp_path / "a.h5") as run:
        found = Page(qhl.report(run))
        assert run.converged
        means = sorted(mode["mean"]["J0_1"] for mode in run.modes)
    assert means == pytest.approx([-np.pi / 12, np.pi / 12], abs=1e-3)
    assert "2 separate modes" in found.text["verdict"]
    assert "Mode 2 (50" in found.text["estimates"]
    assert "Mean" not in found.text["estimates"]


def test_a_fit_that_has_not_converged_is_marked(tmp_path):
    rows = [f"400,{outcome},2500\n" for outcome in ("000", "110", "011", "101")]
    (tmp_path / "a.csv").write_text("time,outcome,count\n" + "".join(rows))
    job = [JOBS / "quickstart.toml", "--set", "model.qubits=3", "--set", "smc.particles=500"]
    engine("fit", *job, tmp_path / "a.csv", "-o", tmp_path / "a.h5")
    with qhl.open(tmp_path / "a.h5") as run:
        assert Page(qhl.report(run)).text["verdict"].startswith("Not converged")


def test_impossible_data_are_marked(tmp_path):
    (tmp_path / "a.csv").write_text("time,prepare,measure,outcome\n1,00,ZZ,00\n1,00,ZZ,11\n")
    job = [JOBS / "quickstart.toml", "--set", "model.qubits=2"]
    engine("fit", *job, tmp_path / "a.csv", "-o", tmp_path / "a.h5", code=65)
    with qhl.open(tmp_path / "a.h5") as run:
        found = Page(qhl.report(run))
    assert found.text["verdict"].startswith("The data are impossible")
    assert "impossible" in found.drawn["data"]


def test_estimates_have_units_and_the_digits_of_their_error(page, example):
    row = re.search(r"drive (6\.\d{3}) (0\.0\d\d) .*? rad/us", Page(page("fit")).text["estimates"])
    with qhl.Run(example("fit")) as run:
        assert row.groups() == (f"{run.mean['drive']:.3f}", f"{run.std['drive']:.3f}")


def test_a_certificate_shows_its_targets_and_its_limits(page):
    found = Page(page("certificate"))
    assert "0.25 ± 0.001" in found.text["estimates"]
    assert "Blind spots" in found.text["certificate"]
    assert "within tolerance" in found.drawn["tolerances"]
    assert {"95% ellipse", "truth", "target"} <= set(found.drawn["pairs"])


def test_all_of_fifty_parameters_are_named(page):
    found = Page(page("fifty"))
    names = {f"J{k}_{k + 1}" for k in range(50)}
    assert names <= set(found.text["estimates"].split())
    assert names <= {text.split()[0] for text in found.drawn["marginals"]}
    assert names <= set(found.drawn["correlations"])
    assert "6 most correlated of 1,225 pairs" in found.text["pairs"]


def test_a_pinned_parameter_has_a_value_but_no_marginal(page):
    found = Page(page("pinned"))
    assert "J0_1 0.25 0 " in found.text["estimates"]
    assert "J0_1 = 0.25" in found.drawn["graph"]
    assert not any("J0_1" in text for text in found.drawn["marginals"])


def test_residuals_of_a_scan_are_deviations_from_the_rabi_formula(example):
    with qhl.Run(example("fit")) as run:
        above, below = qhl.figures(run)["data"].axes[2:]
        drive, detuning, misread = run.mean.values()
    assert above.get_title() == "prepare 0, measure Z"

    def chance_of_0(time):
        rate = np.hypot(drive, detuning)
        return 1 - (1 - misread) * (drive / rate * np.sin(rate * time / 2)) ** 2

    (time, curve), (times, frequency) = (line.get_data() for line in above.lines)
    assert curve == pytest.approx(chance_of_0(time), abs=0.01)
    p = chance_of_0(times)
    deviation = (frequency - p) / np.sqrt(p * (1 - p) / 200)
    assert below.lines[0].get_ydata()[p < 0.9] == pytest.approx(deviation[p < 0.9], abs=0.4)


def test_an_aliased_curve_is_not_drawn(example):
    with qhl.Run(example("adaptive")) as run:
        assert "probability" in run.to_xarray("curves")
        assert qhl.figures(run)["data"].axes[1].get_xlabel().startswith("Probability under")


def test_the_ellipse_holds_95_percent_of_a_normal_distribution(example):
    with qhl.Run(example("fit")) as run:
        axes = qhl.figures(run)["pairs"].axes[0]
        names = [label.split()[0] for label in (axes.get_xlabel(), axes.get_ylabel())]
        region = run.region(names)
    offsets = axes.lines[1].get_xydata() - region.centre
    squares = np.sum(offsets @ np.linalg.inv(region.covariance) * offsets, axis=1)
    assert squares == pytest.approx(5.991, abs=0.001)


NASTY = r'</pre><script>alert("$\frac{$")</script> &amp; $x^2$'


def test_users_text_stays_text_in_a_run(example, tmp_path):
    path = tmp_path / "<img src=x onerror=alert(1)>.h5"
    edit(example("one"), path, parameters=["<b>$a^$"], units=["<i>$^$"], warnings=[NASTY])
    with qhl.open(path) as run:
        found = Page(qhl.report(run))
    assert not {"script", "b", "i"} & {tag for tag, _ in found.elements}
    assert path.name in found.text[""]
    assert NASTY in found.text["warnings"]
    assert "<b>$a^$" in found.text["estimates"]
    assert any(text.startswith("<b>$a^$") for text in found.drawn["marginals"])


def test_users_text_stays_text_in_a_study(example, tmp_path):
    with qhl.Study(example("study")) as study:
        points = [p | {"set": {"a.b": "<u>$^$"}, "failures": [NASTY]} for p in study.points]
    with qhl.open(edit(example("study"), tmp_path / "a.h5", points=points)) as study:
        found = Page(qhl.report(study))
    assert not {"script", "u"} & {tag for tag, _ in found.elements}
    assert NASTY in found.text["reliability"]
    assert "0: b = <u>$^$" in found.drawn["loss"]


def test_the_page_refers_to_nothing_outside_itself(page):
    for tag, attributes in Page(page("run")).elements:
        assert tag not in ("script", "link", "iframe", "a")
        assert attributes.get("src", "data:").startswith("data:")
    assert not re.search(r"url\(|@import", page("run"))


def test_the_page_neither_depends_on_the_users_settings_nor_changes_them(page, example):
    expected = page("risk")
    with matplotlib.rc_context({"font.size": 30}), qhl.open(example("risk")) as risk:
        assert qhl.report(risk) == expected
        assert matplotlib.rcParams["font.size"] == 30


def test_each_figure_is_saved_in_each_format(example, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    formats = [word for suffix in ("png", "svg", "pdf") for word in ("--format", suffix)]
    assert main([str(example("one")), "--figures", "figures", *formats]) == 0
    printed = capsys.readouterr()
    assert not printed.err
    assert printed.out.split()[0] == "one.html"
    for name in SECTIONS["one"][2:]:
        png, svg, pdf = ((tmp_path / f"figures/{name}.{s}").read_bytes() for s in formats[1::2])
        assert imread(io.BytesIO(png)).std() > 0.03
        assert b"Simulated device</text>" in svg
        assert pdf.startswith(b"%PDF")


def test_existing_files_are_kept(example, tmp_path, capsys):
    source, output = shutil.copy(example("risk"), tmp_path), tmp_path / "report.html"
    output.write_text("mine")
    assert main([source, "-o", str(output)]) == 2
    assert "--force replaces it" in capsys.readouterr().err
    assert output.read_text() == "mine"
    assert main([source, "-o", source, "--force"]) == 2
    assert main([source, "-o", str(output / "below.html")]) == 74
    assert main([source, "-o", str(output), "--force"]) == 0
    assert output.read_text(encoding="utf-8").startswith("<!DOCTYPE html>")
