import subprocess
import sys

from dmoray.cli import main

STUDY = """
algorithms = ["dnsga2-a", "dnsga2-b"]
problems = ["DF1", "DF2"]
population = 10
schedule = { tau_t = 3, changes = 2 }
"""


def command(folder, text, *arguments):
    (folder / "small.toml").write_text(text)
    start = [
        sys.executable,
        "-c",
        "from dmoray.cli import main; raise SystemExit(main())",
        "study",
        "small.toml",
    ]
    return subprocess.run([*start, *arguments], cwd=folder, capture_output=True, text=True, timeout=300)


def test_one_command_goes_from_a_file_to_a_report(tmp_path):
    done = command(tmp_path, STUDY, "--out", "out", "--seeds", "4", "--csv")
    assert done.returncode == 0, done.stderr
    assert "16 of 16 runs" in done.stderr
    assert "Evaluations a run" in done.stdout
    assert (tmp_path / "out" / "runs.csv").exists()
    assert "dnsga2-b" in (tmp_path / done.stdout.rpartition("Report: ")[2].strip()).read_text()


def test_a_dry_run_gives_the_size_and_writes_nothing(tmp_path):
    done = command(tmp_path, STUDY, "--dry-run")
    assert "2 algorithms x 2 problems x 1 schedule x 20 seeds = 80 runs" in done.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["small.toml"]


def test_the_example_in_the_help_is_a_study(tmp_path, capsys):
    assert main(["study", "--help"]) == 0
    (tmp_path / "a.toml").write_text(
        "\n".join(line for line in capsys.readouterr().out.splitlines() if " = " in line)
    )
    assert main(["study", str(tmp_path / "a.toml"), "--dry-run", "-o", str(tmp_path / "a")]) == 0
    assert "3 algorithms x 11 problems x 1 schedule x 5 seeds" in capsys.readouterr().out


def test_resume_tells_how_a_study_goes_on(tmp_path, capsys):
    (tmp_path / "study.json").touch()
    assert main(["resume", str(tmp_path)]) == 2
    assert "repeat its `dmoray study` command" in capsys.readouterr().err


def test_a_mistake_gets_one_line_and_status_2(tmp_path):
    done = command(tmp_path, STUDY + "seed = 3")
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1
    assert "Did you mean 'seeds'" in done.stderr


def test_failed_runs_are_named_with_status_1(tmp_path):
    (tmp_path / "model.py").write_text("import dmoray\np = dmoray.Problem(lambda x, t: 1 / 0, [0], [1], 2)")
    text = STUDY.replace("DF2", "model.py:p")
    done = command(tmp_path, text, "--seeds", "1", "--workers", "1", "--no-report")
    assert done.returncode == 1
    assert "ZeroDivisionError" in done.stderr
    assert (tmp_path / "runs" / "small" / "runs.parquet").exists()
