"""SIGKILL at any moment leaves a file that opens, and that resumes to the same bits.

QHL_KILLS is the number of kills of each layout. QHL_KILL_SEED chooses their moments, victims and
rank counts. With `pytest -s`, each case prints how many kills cut a write short.
"""

import os
import random
import signal
import time
from pathlib import Path

import pytest
from cluster_support import (
    ENDLESS,
    OFTEN,
    PATIENCE,
    SHARDED,
    Background,
    assert_resumes_exactly,
    experiments_in,
    send,
    shards_of,
    small_job,
)
from support import datasets, settings

KILLS = int(os.environ.get("QHL_KILLS", "9"))
SEED = os.environ.get("QHL_KILL_SEED", "1")
KILLS_PER_RUN = 6
ENGINES = {
    "mcmc": {},
    "liu-west": {"smc.move": "liu-west", "experiment.design": "pgh"},
    "sampled": {"likelihood.method": "sampled", "likelihood.samples": 50},
}


def modified(path):
    try:
        return path.stat().st_mtime_ns
    except FileNotFoundError:
        return None


def launch_and_kill(qhl, words, result, chance):
    """Returns whether the kill cut a write short, which leaves a new temporary file."""
    size = chance.randint(1, 4)
    # The list of pending shards is there for the whole of a save.
    is_sharded = SHARDED[1] in words and size > 1
    temporary = Path(f"{result}.shards/pending" if is_sharded else f"{result}.tmp")
    stale, saved = modified(temporary), modified(result)
    moment = chance.choice(["starting", "running", "running", "writing", "writing"])
    with Background(qhl, *words, *ENDLESS, *OFTEN, "--resume", "-o", result, ranks=size) as run:
        ranks = run.ranks()
        victims = chance.choice([[chance.choice(ranks)], [*ranks, run.process.pid]])
        if moment != "starting":
            run.wait_for(lambda: modified(result) != saved, "a checkpoint")
        time.sleep(chance.uniform(0, 0.02 if moment == "starting" else 0.1))
        if moment == "writing":
            run.wait_for(temporary.exists, "a write", pause=0.0005)
        for pid in victims:
            send(pid, signal.SIGKILL)
        assert run.process.wait(PATIENCE) in (-signal.SIGKILL, 128 + signal.SIGKILL)
    return modified(temporary) not in (None, stale)


@pytest.mark.parametrize("layout", ["one file", "shards"])
@pytest.mark.parametrize("engine", ENGINES)
def test_a_run_killed_at_random_moments_ends_with_the_same_bits(qhl, engine, layout):
    chance = random.Random(SEED + engine + layout)
    kills = range(list(ENGINES).index(engine), KILLS, len(ENGINES))
    in_writes = 0
    for first in range(0, len(kills), KILLS_PER_RUN):
        words = ["learn", small_job(qhl), *settings(ENGINES[engine]), "--seed", first + 1]
        words += SHARDED if layout == "shards" else []
        result = qhl.folder / f"killed-{first}.h5"
        for _ in kills[first : first + KILLS_PER_RUN]:
            before = experiments_in(result)
            in_writes += launch_and_kill(qhl, words, result, chance)
            assert experiments_in(result) >= before
            assert not result.exists() or datasets(result)  # reading verifies the checksums
            assert not result.exists() or qhl.json("show", result)  # and this those of all shards
        ranks = chance.randint(1, 4)
        assert_resumes_exactly(qhl, result, *words, ranks=ranks)
        shards = ranks if layout == "shards" and ranks > 1 else 0
        assert len(shards_of(result)) == shards
        assert len(list(qhl.folder.glob(result.name + "*"))) == (2 if shards else 1)
    print(f"\n{engine}: {in_writes} of {len(kills)} kills cut a write short")
