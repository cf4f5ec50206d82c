"""Wrong input gets one message with its place, value and rule, and exit code 2."""

import pytest
from support import line_job

MODEL = '[model]\nqubits = 2\n[model.terms]\nzx = "Z0 X1"\n[prior]\n'


@pytest.mark.parametrize(
    ("job", "message"),
    [
        (
            MODEL + "zx = { uniform = [3, 1] }",
            "job.toml:6: prior.zx: the lower bound 3 is above the upper bound 1",
        ),
        (MODEL + "zx = { normal = [0, -1] }", "job.toml:6: prior.zx: the standard deviation -1"),
        (MODEL + "zx = { log_uniform = [0, 1] }", "job.toml:6: prior.zx: the lower bound 0"),
        (MODEL + "zx = nan", "job.toml:6: prior.zx: the value nan must be a finite number"),
        (MODEL + "zy = 1", "job.toml:6: prior.zy: unknown key; the nearest valid key is prior.zx"),
        (MODEL, "job.toml:5: prior: zx has no prior"),
        (MODEL + "zx = 1", "every parameter is pinned"),
        (MODEL + "zx = [", "job.toml:6: "),
        (MODEL.replace("X1", "X2"), 'job.toml:4: model.terms.zx: in "Z0 X2": there is no qubit 2'),
        ("", "job.toml: the table [model] is required"),
        (line_job(0), "job.toml:3: model.qubits: the value 0 must be a whole number from 1"),
        (
            line_job(2, "[smc]\npartcles = 5"),
            "job.toml:8: smc.partcles: unknown key; the nearest valid key is smc.particles",
        ),
        (line_job(2, "[smc]\nparticles = 10.5"), "job.toml:8: smc.particles: the value 10.5"),
        (line_job(2, "[smc]\nparticles = 1e11"), "TiB on each of 1 ranks"),
        (
            line_job(2, "[noise]\nreadout_0to1 = 1.5"),
            "job.toml:8: noise.readout_0to1: the value 1.5 must be between 0 and 1",
        ),
        (
            line_job(2, "[experiment]\nprepare = '+++'"),
            'job.toml:8: experiment.prepare: the state "+++" has 3 characters',
        ),
        (line_job(2, "[experiment]\nmeasure = 'I'"), "measures no qubit"),
        (
            line_job(2, "[experiment]\nmax_time = 1\ntime_step = 2"),
            "job.toml:9: experiment.time_step: no multiple of 2",
        ),
        (
            line_job(2, "[states]\nbell = [1, 0, 1]"),
            "job.toml:8: states.bell: there are 3 amplitudes",
        ),
        (line_job(2, "[likelihood]\nsamples = 0"), "job.toml:8: likelihood.samples: the value 0"),
        (
            line_job(2, "[likelihood]\nmethod = 'sampled'\n[experiment]\nprotocol = 'cle'"),
            "job.toml:10: experiment.protocol: cle",
        ),
        (
            line_job(2, "[likelihood]\nmethod = 'sampled'\n[smc]\nmove = 'mcmc'"),
            "job.toml:10: smc.move: mcmc needs",
        ),
        (line_job(2, "[device]\ncommand = ['x']\nextra = 'Z0'"), "job.toml:9: device.extra: "),
        (
            line_job(2, "[certify]\ntarget = 2\ntolerance = 0.1"),
            "job.toml:8: certify.target: the target 2 of J0_1 is outside its prior",
        ),
        (line_job(30).replace("ising", "heisenberg"), "a state vector of 16 GiB"),
        (line_job(14).replace("ising", "transverse-ising"), "set experiment.max_time"),
    ],
    ids=lambda value: "" if "\n" in value else value[:50],
)
def test_a_wrong_job_is_refused_before_any_file_is_made(qhl, job, message):
    done = qhl.run("learn", qhl.write("job.toml", job), expect=2)
    assert message in done.stderr
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    assert [path.name for path in qhl.folder.iterdir()] == ["job.toml"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "give a command"),
        ("lern job.toml", "the nearest is learn"),
        ("learn", "qhl learn JOB"),
        ("learn absent.toml", "absent.toml"),
        ("learn job.toml --fast", "--fast"),
        ("learn job.toml --set smc.a", "key=value"),
        (
            "learn job.toml --set smc.a=2",
            "--set smc.a=2: smc.a: the value 2 must be between 0 and 1",
        ),
        ("learn job.toml --set smc.b.c=2", "the nearest valid key is smc.a"),
        ("learn job.toml --seed -1", "--seed -1: seed: the value -1"),
        ("learn job.toml --resume", "-o FILE"),
        ("certify job.toml", "[certify] is required"),
        ("fit job.toml data.csv", 'data.csv:3: outcome: the outcome "0?" must be made of 0 and 1'),
        ("show job.toml", "not an HDF5 file"),
        ("study job.toml --part 2/2", "I/N"),
        (
            'study job.toml --set study.sweep={"model.qbits"=[2]}',
            "the nearest valid key is model.qubits",
        ),
        ('study job.toml --set study.sweep={"model.qubits"=[2,0]}', "the value 0"),
    ],
)
def test_a_wrong_option_or_file_is_refused(qhl, words, message):
    qhl.write("job.toml", line_job(2))
    qhl.write("data.csv", "time,outcome\n1,00\n2,0?\n")
    done = qhl.run(*words.split(), expect=2)
    assert message in done.stderr
    assert done.stderr.count("\n") == 1


@pytest.mark.parametrize(
    "words", ["learn job.toml --set smc.a=2", "fit job.toml absent.csv", "learn --fast"]
)
def test_the_message_comes_once_on_several_ranks(qhl, words):
    qhl.write("job.toml", line_job(2))
    assert (
        qhl.run(*words.split(), ranks=3, expect=2).stderr
        == qhl.run(*words.split(), expect=2).stderr
    )


def test_every_command_has_help_with_an_example(qhl):
    commands = "learn fit certify study merge predict risk check show export compare"
    for command in commands.split():
        assert command in qhl.run("--help").stdout
        assert f"qhl {command} " in qhl.run(command, "--help").stdout.split("Example:")[1]
