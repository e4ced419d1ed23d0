"""Simulators that misbehave."""

import resource
import sys

import pytest
from harness import ANSWER

ONE = ("--max-evaluations", "1")
NO_START = {"Initial X": None}
FEW = ("-m", "DIRECT", "--max-evaluations", "9")


@pytest.mark.parametrize(
    ("name", "content", "mode", "said"),
    [
        ("sim.sh", None, 0, "is not in"),
        ("python3 model.py", None, 0, 'the script "model.py" is not in'),
        ("sim.sh", b"#!/bin/sh\n", 0o644, "chmod +x"),
        ("sim.sh", b"#!/bin/sh\r\necho 1\r\n", 0o755, "CRLF"),
        ("sim.sh", b"\xef\xbb\xbf#!/bin/sh\n", 0o755, "byte-order mark"),
        ("sim.sh", b"#!/usr/bin/env no-such-shell\n", 0o755, "no-such-shell"),
    ],
)
def test_one_that_cannot_run_is_explained_before_the_first_trial(lab, name, content, mode, said):
    lab.problem(Evaluator={"Executable Name": name})
    if content:
        (lab / name).write_bytes(content)
        (lab / name).chmod(mode)
    assert said in lab.run(status=1).stderr
    assert not lab.run_folder().exists()


def test_a_missing_one_is_said_once(lab, how):
    lab.problem()
    assert lab.run(how=how, status=1).stderr.count('"sim.sh" is not in') == 1


def test_failing_at_the_first_point_only(lab, method):
    lab.prepare(f'[ "$3" = 1 ] && exit 1; {ANSWER}')
    result = lab.result("-m", method, "--max-evaluations", "100")
    assert result["messages"]["No Output File (exit status 1)"] == 1
    assert result["f"] < 0.01


def test_failing_everywhere_stops_early_and_shows_why(lab, how):
    lab.prepare("echo 'no licence left' >&2; exit 7", Solver={"Maximum Initial Failures": 6})
    errors = lab.run("-m", "MAGS", how=how, status=1).stderr
    for part in ("command: sim.sh input.", "exit status: 7", "no licence left", "Maximum Initial Failures"):
        assert part in errors
    assert 6 <= len(lab.calls()) <= 10


def test_crashes_are_failed_trials_whose_files_are_kept_up_to_the_cap(lab, how):
    crash = 'holds "x != 0" && { echo ouch >&2; printf 0.0 > "$2"; kill -SEGV $$; }'
    lab.prepare(f"{crash}; {ANSWER}", Evaluator={"Keep Failures": 2})
    assert lab.result(*FEW, how=how)["messages"]["Killed by SIGSEGV"] > 2
    kept = list((lab.run_folder() / "failed").iterdir())
    assert len(kept) == 2
    assert (kept[0] / "stderr").read_text() == "ouch\n"
    assert (kept[0] / f"output.{kept[0].name}").read_text() == "0.0"
    assert (kept[0] / f"input.{kept[0].name}").read_text().startswith("2\n")
    lab.assert_clean()


def test_retries_run_it_again_and_count(lab, how):
    lab.prepare(f'mkdir "seen.$3" 2> /dev/null && exit 1; {ANSWER}', Evaluator={"Retries": 1}, Solver=NO_START)
    result = lab.result("-m", "DIRECT", "--set", "Solver.Maximum Iterations=1", how=how)
    assert (result["evaluations"], result["messages"]["Success"], result["f"]) == (10, 5, 0)
    assert lab.result(*FEW, "--set", "Evaluator.Executable Name=false", how=how, status=1)["evaluations"] == 9


@pytest.mark.slow
def test_a_hang_ends_at_the_timeout_with_all_its_children(lab, how):
    hang = "trap '' TERM; sleep 1000 & timeout 1000 sleep 1000 & wait"
    lab.prepare(f'[ "$3" = 2 ] && {{ {ANSWER}; {hang}; }}; {ANSWER}', Evaluator={"Timeout": 2})
    assert lab.result(*FEW, how=how)["messages"] == {"Success": 8, "Timeout": 1}
    lab.assert_clean()


@pytest.mark.slow
def test_a_python_function_may_hang_crash_or_exit(lab, how):
    lab.problem(Evaluator={"Python Function": "model.py:f", "Timeout": 2}, Solver=NO_START)
    lab.write(
        "model.py",
        """import os, sys, time
def f(x):
    if x[0] > 0.6: time.sleep(1000)
    if x[0] < -0.6: os.abort()
    if x[1] > 0.6: sys.exit(3)
    if x[1] < -0.6: return 1 / 0
    return 1.0
""",
    )
    messages = lab.result("-m", "DIRECT", "--max-evaluations", "5", how=how)["messages"]
    wanted = ["Success", "Timeout", "Killed by SIGABRT", "SystemExit: 3", "ZeroDivisionError: division by zero"]
    assert messages == dict.fromkeys(wanted, 1)
    lab.assert_clean()


@pytest.mark.slow
def test_a_child_left_running_neither_blocks_nor_outlives_the_run(lab, how):
    lab.prepare(f"sleep 1000 & {ANSWER}")
    assert lab.result(*FEW, how=how)["messages"] == {"Success": 9}
    lab.assert_clean()


@pytest.mark.slow
def test_reading_input_and_printing_gigabytes(lab):
    lab.prepare(f"cat; head -c 1000000000 /dev/zero; head -c 1000000000 /dev/zero >&2; {ANSWER}")
    limit = (lambda: resource.setrlimit(resource.RLIMIT_AS, (600 << 20,) * 2)) if sys.platform == "linux" else None
    process = lab.launch(lab.command(*ONE), stdin=-1, preexec_fn=limit)
    process.wait(120)  # With its standard input still open.
    assert "Success: 1" in lab.finish(process).stdout


def test_files_of_an_earlier_run_are_neither_read_nor_removed(lab, how):
    lab.prepare(f'holds "x > 0.5" && exit 1; {ANSWER}')
    for name in ("output.1", "output.2", "input.3"):
        lab.write(name, "-99\n")
    result = lab.result(*FEW, how=how)
    assert (result["f"], result["evaluations"]) == (0, 9)
    assert [path.read_text() for path in lab.folder.glob("*put.*")] == ["-99\n"] * 3
    assert sorted(int(row["tag"]) for row in lab.history()) == sorted(tag for tag, _ in lab.calls())


def test_a_late_output_file_is_awaited_for_as_long_as_asked(lab):
    lab.prepare('(sleep 0.7; printf 1 > "$2"; sleep 0.3; echo 2.5 >> "$2") > /dev/null 2>&1 &')
    assert lab.result(*ONE, "--set", "Evaluator.Output Wait=20")["f"] == 12.5
    assert lab.result(*ONE, "--set", "Evaluator.Output Wait=0", status=1)["messages"]["No Output File"] == 1


def test_a_work_directory_keeps_fixed_file_names_apart(lab, how):
    body = 'echo "$f" > scratch; sleep 0.05; holds "x > 0.6" && exit 1; cp scratch "$2"'
    lab.prepare(body, Evaluator={"Work Directory": True})
    lab.run(*FEW, how=how)
    for row in lab.history():
        if row["f"]:
            assert float(row["f"]) == pytest.approx(float(row["x1"]) ** 2 + 2 * float(row["x2"]) ** 2)
    assert (lab.run_folder() / "failed/2/scratch").exists()
    assert not (lab.run_folder() / "trials").exists()


def test_keep_files(lab):
    lab.prepare(Evaluator={"Keep Files": True})
    lab.run(*ONE)
    assert (lab / "input.1").read_text() == "2\n1.0\n0.3\n"
    lab.run(*ONE, "--set", "Evaluator.Work Directory=true")
    assert float((lab.run_folder(2) / "trials/1/output.1").read_text()) == pytest.approx(1.18)


def test_spaces_and_shell_characters_in_paths_are_text(lab):
    name = "my sim (v2); $HOME.sh"
    lab.simulator(name=f"a case/{name}")
    prefixes = {"Input Prefix": "in put;touch hacked", "Output Prefix": "$(touch hacked) *"}
    lab.problem("a case/it's.apps", Evaluator={"Executable Name": name, **prefixes})
    for extra in ([], ["--set", "Evaluator.Work Directory=true"], ["--set", f"Evaluator.Executable Name=sh '{name}'"]):
        assert lab.result(*ONE, *extra, problem="a case/it's.apps")["messages"] == {"Success": 1}
    assert not list(lab.folder.rglob("hacked"))


OUTPUTS = {
    b"2.5D-03": 2.5e-3,
    b"  2.5d-3  \r\n": 2.5e-3,
    b"0.25-120\n": 0.25e-120,
    b"\n\n-.44\n\n": -0.44,
    b"\xef\xbb\xbf5.0e+003\n": 5000,
    "7.5\r\n".encode("utf-16"): 7.5,
    "7.5\n".encode("utf-16-be"): 7.5,
    b"1.5\n2.5\nconverged in 9 steps\n": 1.5,
    b"3,75\n": "Decimal Comma",
    b"1 234.5\n": "Spaces Inside A Number",
    b"NaN\n": "NaN",
    b"Infinity\n": "Infinity",
    b"-inf\n": "-Infinity",
    b"1e999\n": "Infinity",
    b"********\n": "too wide",
    b"DNE\n": "DNE",
    b"\x00\x01\x02\xff\xfe\x80": "Binary Data",
    b"2 errors found\n": "2 errors found",
    b"12abc\n": "12abc",
    b"1_000\n": "1_000",
    b"Success\n": "Without A Value",
    b" \n": "Empty Output File",
    "Fehler: Lösung\n".encode("cp1252"): "Fehler: Lösung",
    b'=SUM(A1),"x"\n': '\'=SUM(A1),"x"',
    b"\x1b[2J<b>gone</b>\n": "\\x1b[2J<b>gone</b>",
}


def test_output_files_are_read_as_what_they_hold(lab):
    lab.prepare('cp "answer.$3" "$2"', Solver=NO_START)
    for tag, content in enumerate(OUTPUTS, 1):
        (lab / f"answer.{tag}").write_bytes(content)
    text = lab.run("-m", "DIRECT", "--max-evaluations", str(len(OUTPUTS)), "--set", "Solver.Debug=4").stdout
    assert len(lab.history()) == len(OUTPUTS)
    for row, wanted in zip(lab.history(), OUTPUTS.values()):
        if isinstance(wanted, str):
            assert wanted in row["message"]
            assert row["f"] == ""
        else:
            assert (float(row["f"]), row["message"]) == (wanted, "Success")
    assert "\x1b" not in text
    assert "\\x1b[2J" in text


def test_a_huge_output_file_is_a_failed_trial(lab):
    lab.prepare('head -c 40000000 /dev/zero | tr "\\0" 1 > "$2"')
    assert "Output File Over 32 MB" in lab.result(*ONE, status=1)["messages"]
