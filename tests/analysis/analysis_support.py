"""Result files for the tests, and the means to read a report. QHL names the engine."""

import base64
import json
import os
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import h5py
import numpy as np
import pytest

CHECKOUT = Path(__file__).resolve().parents[2]
JOBS = CHECKOUT / "jobs"
PACKAGE = CHECKOUT / "tools" / "analysis"
ENGINE = os.path.abspath(os.environ.get("QHL", CHECKOUT / "build" / "qhl"))


def changed(job, **tables):
    """A job's path and its --set options, from changed(job, smc={"particles": 500})."""
    pairs = [f"{t}.{key}={value}" for t, keys in tables.items() for key, value in keys.items()]
    return [JOBS / job, *(word for pair in pairs for word in ("--set", pair))]


def line(qubits, experiments, particles=500, **more):
    model = {"qubits": qubits} | more.pop("model", {})
    stop = {"experiments": experiments} | more.pop("stop", {})
    smc = {"particles": particles}
    return ["learn", *changed("quickstart.toml", model=model, stop=stop, smc=smc, **more)]


_STUDY = changed("paper/line.toml", study={"trials": 5}, stop={"experiments": 25})
_RISK = changed("paper/risk-bit-flips.toml", smc={"particles": 2000}, model={"time_unit": "us"})
# The engine's exit code, and its arguments.
EXAMPLES = {
    "run": [0, *line(4, 30, model={"time_unit": "us"})],
    "one": [0, *line(2, 30, experiment={"measure": "echo"})],
    "fifty": [0, *line(51, 12)],
    "pinned": [0, *line(3, 15, prior={"J0_1": 0.25})],
    "adaptive": [0, *line(2, 14, experiment={"protocol": "qle", "shots": 50})],
    "stopped": [75, *line(2, 30, stop={"seconds": 1e-9})],
    "certificate": [0, "certify", JOBS / "certify.toml"],
    "rejected": [1, "certify", *changed("certify.toml", device={"truth.J1_2": 0.26})],
    "fit": [0, "fit", JOBS / "rabi.toml", JOBS / "rabi-simulated.csv"],
    "misfit": [0, "fit", *changed("rabi.toml", prior={"detuning": 0}), JOBS / "rabi-simulated.csv"],
    "study": [0, "study", *_STUDY],
    "stopped-study": [75, "study", *_STUDY, "--set", "stop.seconds=1e-9"],
    "risk": [0, "risk", *_RISK],
}


def execute(*words, code=0, **options):
    done = subprocess.run(list(map(str, words)), capture_output=True, text=True, **options)
    assert done.returncode == code, done.stdout + done.stderr
    return done.stdout


def engine(*words, **options):
    return execute(ENGINE, *words, **options)


def program(name, package):
    """A system program, without which the test is skipped, except in CI."""
    if (path := shutil.which(name)) is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"install the package {package}")
    return path


def edit(source, target, **fields):
    """A copy of a result file with other fields in its summary."""
    shutil.copy(source, target)
    with h5py.File(target, "r+") as file:
        text = json.dumps(json.loads(file.attrs["summary"]) | fields)
        file.attrs["summary"] = text
        del file["state/summary"]
        file["state/summary"] = np.frombuffer(text.encode(), np.uint8)
    return target


def with_particles(source, target, particles, weights):
    """A copy of a run with another cloud."""
    mean = weights @ particles
    covariance = np.atleast_2d(np.cov(particles.T, aweights=weights, bias=True))
    std = np.sqrt(np.diag(covariance))
    moments = {"mean": mean.tolist(), "std": std.tolist(), "covariance": covariance.tolist()}
    edit(source, target, particles=len(weights), **moments)
    with h5py.File(target, "r+") as file:
        for name, values in (("particles", particles), ("weights", weights)):
            del file["posterior"][name]
            file["posterior"][name] = values
    return target


class Page(HTMLParser):
    """A report's elements, and by each section's id its text and the text in its picture."""

    def __init__(self, html):
        super().__init__()
        self.elements, self.text, self.drawn = [], {"": ""}, {}
        self._section = ""
        self.feed(html)

    def handle_starttag(self, tag, attrs):
        attributes = dict(attrs)
        self.elements.append((tag, attributes))
        if tag == "section":
            self._section = attributes["id"]
            self.text[self._section] = ""
        elif tag == "img":
            svg = ElementTree.fromstring(base64.b64decode(attributes["src"].partition(",")[2]))
            self.drawn[self._section] = [text.text for text in svg.findall(".//{*}text")]

    def handle_data(self, data):
        self.text[self._section] += data + " "
