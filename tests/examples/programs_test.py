"""programs_test.py FOLDER [TEST]...: runs the programs that were built in FOLDER, as users do."""

import csv
import json
import os
import random
import resource
import signal
import subprocess
import sys
import tempfile
import unittest
from collections.abc import Callable
from pathlib import Path

PROGRAMS = Path(sys.argv[1]).resolve()
EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
NOISE = 0.02
RESULTS = {"model.json", "index.html", "results.csv", "predictions.csv", "findings.csv"}


def plant(seed: int, rows: int = 200, start: float = 0.0) -> list[tuple[float, float]]:
    """The input and the noisy output of y+ = 0.9 y + 0.2 u, under random steps."""
    draw = random.Random(seed)
    samples: list[tuple[float, float]] = []
    y = start
    while len(samples) < rows:
        u = draw.uniform(-1, 1)
        for _ in range(draw.randint(5, 30)):
            samples.append((round(u, 4), round(y + draw.gauss(0, NOISE), 4)))
            y = 0.9 * y + 0.2 * u
    return samples[:rows]


def write_log(
    name: str, header: str, line: str, samples: list[tuple[float, float]], step: float = 1
) -> None:
    """`line` lays out a row's time t, its input u, its output y, and the hundred it lies in, s."""
    lines = [line.format(t=k * step, u=u, y=y, s=k // 100) for k, (u, y) in enumerate(samples)]
    Path(name).write_text("\n".join([header, *lines]) + "\n")


def files_in(folder: str, pattern: str = "*") -> dict[str, bytes]:
    paths = [path for path in Path(folder).glob(pattern) if path.is_file()]
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths}


def results_in(folder: str) -> dict[str, float]:
    with Path(folder, "results.csv").open() as file:
        return {row["name"]: float(row["value"]) for row in csv.DictReader(file)}


def command(words: str) -> list[str]:
    program, *arguments = words.split()
    return [str(PROGRAMS / program), *arguments]


def file_size_limit(action: signal.Handlers) -> Callable[[], None]:
    """A write beyond 10 kB then kills the process, or fails as on a full disk."""

    def limit() -> None:
        signal.signal(signal.SIGXFSZ, action)
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (10_000, 10_000))

    return limit


class ProgramTest(unittest.TestCase):
    """Runs in an empty folder with two logs, a.csv and b.csv."""

    program = "identify"
    columns = "--outputs y --inputs u --effort quick"

    def setUp(self) -> None:
        scratch = tempfile.TemporaryDirectory()
        self.addCleanup(scratch.cleanup)
        self.addCleanup(os.chdir, Path.cwd())
        os.chdir(scratch.name)
        for seed, name in enumerate(["a.csv", "b.csv"]):
            write_log(name, "time,u,y", "{t},{u},{y}", plant(seed))

    def call(
        self, words: str, *, fails: bool = False, setup: Callable[[], None] | None = None
    ) -> str:
        done = subprocess.run(
            command(words), capture_output=True, text=True, check=False, preexec_fn=setup
        )
        self.assertEqual(done.returncode != 0, fails, done.stdout + done.stderr)
        return done.stdout + done.stderr

    def training(self, words: str) -> str:
        return f"{self.program} {self.columns} {words}"

    def train(self, words: str) -> str:
        return self.call(self.training(words))

    def predict(self, words: str) -> bytes:
        """The predictions of the model in the current folder."""
        self.call(f"{self.program} --load model.json --given 10 --output scored --test {words}")
        return Path("scored/predictions.csv").read_bytes()

    def error_on(self, words: str) -> float:
        self.predict(words)
        return results_in("scored")["test_rmse"]


class Identify(ProgramTest):
    def test_a_log_with_the_name_of_a_result_stays(self) -> None:
        Path("a.csv").rename("results.csv")
        before = files_in(".")
        for run in "001", "002":
            self.assertIn(f"modcomb-runs/{run}/index.html", self.train("results.csv"))
            self.assertEqual(files_in("."), before)
            self.assertEqual(set(files_in(f"modcomb-runs/{run}")), RESULTS)

    def test_a_second_training_keeps_the_first_apart(self) -> None:
        own = files_in(".")
        self.train("a.csv")
        self.call("identify --load model.json --export c")
        first = files_in(".")
        self.assertEqual(set(first), {*own, *RESULTS, "model.c", "model.h"})
        self.train("b.csv")
        self.assertEqual(files_in("."), own | files_in("modcomb-runs/003"))
        self.assertNotEqual(files_in(".")["model.json"], first["model.json"])
        kept = own | files_in("modcomb-runs/001") | files_in("modcomb-runs/002", "model.*")
        self.assertEqual(kept, first)

    def test_loading_into_the_folder_of_the_model_adds_to_it(self) -> None:
        self.train("a.csv --test a.csv --output out")
        trained, model = results_in("out"), Path("out/model.json").stat()
        self.call("identify --load out/model.json --export fmu --output out")
        self.assertEqual(results_in("out"), trained)
        for _ in range(2):
            self.call(f"{self.program} --load out/model.json --test b.csv --output out")
            loaded = results_in("out")
            for name in "validation_rmse", "linear_validation_rmse":
                self.assertEqual(loaded[name], trained[name])
            self.assertNotEqual(loaded["test_rmse"], trained["test_rmse"])
            self.assertNotIn("linear_test_rmse", loaded)
        self.assertEqual(set(files_in("out")), RESULTS | {"model.fmu"})
        self.assertEqual(Path("out/model.json").stat().st_ctime_ns, model.st_ctime_ns)

    def test_a_full_disk_or_a_kill_leaves_the_earlier_run(self) -> None:
        full, kill = file_size_limit(signal.SIG_IGN), file_size_limit(signal.SIG_DFL)
        self.call(self.training("a.csv --output new/out"), fails=True, setup=full)
        self.assertFalse(Path("new").exists())
        self.train("a.csv --output out")
        before, copies = files_in("out", "**/*"), files_in("out")
        self.call(self.training("b.csv --output out"), fails=True, setup=full)
        self.assertEqual(files_in("out", "**/*"), before)
        self.call(self.training("b.csv --output out"), fails=True, setup=kill)
        self.assertEqual(files_in("out"), copies)
        self.train("b.csv --output out")
        self.assertEqual(files_in("out"), files_in("out/modcomb-runs/002"))
        self.assertEqual(sorted(os.listdir("out/modcomb-runs")), ["001", "002"])

    def test_a_folder_that_cannot_be_written_is_found_first(self) -> None:
        printed = self.call(self.training("a.csv --output b.csv/out"), fails=True)
        self.assertRegex(printed, "^error: b.csv/out: cannot take the results")

    def test_listing_or_failing_leaves_nothing(self) -> None:
        self.call("identify a.csv --output out")
        self.call(self.training("missing.csv --output out"), fails=True)
        self.assertEqual(sorted(os.listdir()), ["a.csv", "b.csv"])

    def test_a_bad_flag_is_refused_by_its_name(self) -> None:
        for words in (
            "--unknown",
            "--given",
            "--given -1",
            "--rows 5",
            "--inputs y",
            "--separator colon",
            "--fillers 1,nan",
            "--no-repair typos",
            "--time-step -1",
        ):
            with self.subTest(words):
                printed = self.call(self.training(f"a.csv {words}"), fails=True)
                self.assertRegex(printed, f"^error: .*{words.split()[0]}")

    def test_an_error_names_the_flag_that_mends_it(self) -> None:
        for flag, log in (
            ("--decimal-mark", "u;y\n1,234;2\n"),
            ("--dates", "day,u,y\n01/02/2024,1,2\n02/02/2024,2,3\n01/03/2024,3,1\n"),
        ):
            with self.subTest(flag):
                Path("CsvOptions::header").write_text(log)  # the user's own text stays as it is
                time = "day" if flag == "--dates" else "none"
                printed = self.call(self.training(f"CsvOptions::header --time {time}"), fails=True)
                self.assertRegex(printed, rf"^error: CsvOptions::header: .*\(see {flag}\)\n$")

    def test_a_model_remembers_its_segments_and_its_clock(self) -> None:
        for name, seed in ("a.csv", 0), ("b.csv", 10):
            runs = [row for i in range(3) for row in plant(seed + i, 100, start=2 * (-1) ** i)]
            write_log(name, "tick,run,u,y", "{t},{s},{u},{y}", runs)
        write_log("single.csv", "y;u;tick", "{y};{u};{t}", plant(5))
        write_log("slow.csv", "y,u,tick", "{y},{u},{t}", plant(5), step=2)
        self.train("a.csv --segment 1 --time 0 --test single.csv")
        self.assertLess(self.error_on("b.csv"), 2 * NOISE)
        self.assertGreater(self.error_on("b.csv --segment none"), 5 * NOISE)
        self.assertLess(self.error_on("single.csv"), 2 * NOISE)
        refusal = self.call(f"{self.program} --load model.json --test slow.csv", fails=True)
        self.assertIn("tick has a time step of 2", refusal)

    def test_a_model_remembers_its_layout_and_its_repairs(self) -> None:
        samples = plant(3, 400)
        samples[50] = (samples[50][0], 0.125)
        samples[150] = (samples[150][0], 50)
        write_log("a.csv", "time,u,y", "{t},{u},{y}", plant(0, 400))
        write_log("b.csv", "time,u,y", "{t},{u},{y}", samples)
        repairs = "--fillers 0.125 --no-repair outliers --time-step 2"
        for name in "a", "b":  # a table of settings above the data
            Path(f"{name}.txt").write_text("y,u,time\n" + "1,2,3\n" * 200)
            with Path(f"{name}.txt").open("a") as file:
                file.write(Path(f"{name}.csv").read_text())
        self.train(f"a.txt --skip-lines 201 {repairs}")
        expected = self.predict(f"b.txt --skip-lines 201 {repairs}"), results_in("scored")
        for test in "b.txt", "b.csv":
            self.assertEqual((self.predict(test), results_in("scored")), expected)
        for override in "--fillers none", "--no-repair none":
            self.assertNotEqual(self.error_on(f"b.txt {override}"), expected[1]["test_rmse"])
        write_log("no_clock.csv", "u,y", "{u},{y}", samples)
        self.assertEqual(self.error_on("no_clock.csv"), expected[1]["test_rmse"])

    def test_a_model_has_the_nominal_step_in_the_unit_of_its_clock(self) -> None:
        draw = random.Random(0)
        for name, start, step in ("a.csv", 1.7e12, 100.0), ("b.csv", 45352, 0.1 / 86400):
            lines = [
                f"{start + step * (k + draw.gauss(0, 0.02))!r},{u},{y}\n"
                for k, (u, y) in enumerate(plant(int(start)))
            ]
            Path(name).write_text("time,u,y\n" + "".join(lines))
        self.train("a.csv")
        saved = json.dumps(json.loads(Path("model.json").read_text()))
        self.assertRegex(saved, r'"time_step": 100\.0\b')
        self.assertRegex(saved, r'"time_unit": 0\.001\b')
        self.assertLess(self.error_on("b.csv"), 2 * NOISE)


class FitCsv(Identify):
    program = "fit_csv"
    columns = "--states y --inputs u"


class OutputFolder(ProgramTest):
    """What all programs share, mostly tried on the quickest."""

    def test_a_file_that_is_not_as_a_run_left_it_stays(self) -> None:
        def link_to_moved(file: Path) -> None:
            file.symlink_to(file.rename(file.parent / "moved").name)

        def link_to_nothing(file: Path) -> None:
            file.unlink()
            file.symlink_to("nothing")

        def make_folder(file: Path) -> None:
            file.unlink()
            file.mkdir()

        changes: list[Callable[[Path], object]] = [
            lambda file: file.write_text(file.read_text().upper()),
            lambda file: file.chmod(0o444),
            lambda file: os.link(file, file.parent / "other"),
            link_to_moved,
            link_to_nothing,
            make_folder,
        ]
        for number, change in enumerate(changes):
            with self.subTest(number):
                folder = f"out{number}"
                self.call(f"quickstart --output {folder}")
                file = Path(folder, "results.csv")
                change(file)
                before = files_in(folder), file.lstat().st_ctime_ns
                printed = self.call(f"quickstart --output {folder}")
                self.assertIn(f"only in {folder}/modcomb-runs/002", printed)
                self.assertEqual((files_in(folder), file.lstat().st_ctime_ns), before)

    def test_a_result_that_is_an_input_stays(self) -> None:
        self.train("a.csv")
        before = files_in(".")
        Path("link").symlink_to("predictions.csv")
        self.call("identify link --outputs y_measured --effort quick")
        self.assertEqual(files_in(".", "*.*"), before)

    def test_an_edited_export_never_stands_beside_another_model(self) -> None:
        self.train("a.csv --export c")
        Path("model.c").write_text("edited")
        before = files_in(".")
        self.train("b.csv")
        self.assertEqual(files_in("."), before)

    def test_exports_of_two_models_need_two_prefixes(self) -> None:
        for name in "a", "b":
            self.train(f"{name}.csv --output {name}")
            self.call(f"identify --load {name}/model.json --export c --prefix {name}x --output c")
        self.assertEqual(set(files_in("c")), {"ax.c", "ax.h", "bx.c", "bx.h"})
        self.call("identify --load b/model.json --export fmu --prefix ax --output c")
        self.assertEqual(set(files_in("c")), {"ax.fmu", "bx.c", "bx.h"})

    def test_a_missing_compiler_does_not_cost_the_training(self) -> None:
        words = "a.csv --export c --export fmu --compiler ./missing --output out"
        self.call(self.training(words), fails=True)
        self.assertEqual(set(files_in("out")), RESULTS)

    def test_a_closed_pipe_does_not_cost_the_results(self) -> None:
        reader, writer = os.pipe()
        os.close(reader)
        subprocess.check_call(command(self.training("a.csv --output out")), stdout=writer)
        os.close(writer)
        self.assertEqual(set(files_in("out")), RESULTS)

    def test_a_numbered_folder_can_be_an_output_folder(self) -> None:
        self.train("a.csv --output out")
        run = "out/modcomb-runs/001"
        self.call(f"identify --load {run}/model.json --export c --output {run}")
        self.train("b.csv --output out")
        self.assertEqual(files_in("out"), files_in("out/modcomb-runs/002"))

    def test_runs_at_once_do_not_mix(self) -> None:
        names = ["quickstart", self.training("a.csv"), self.training("b.csv")] * 2
        runs = [
            subprocess.Popen(command(f"{name} --output out"), stdout=subprocess.DEVNULL)
            for name in names
        ]
        self.assertEqual([run.wait() for run in runs], [0] * len(names))
        self.assertEqual(len(os.listdir("out/modcomb-runs")), len(names))
        self.assertEqual(files_in("out"), files_in("out/modcomb-runs/006"))


class Equations(ProgramTest):
    def fit(self, words: str) -> str:
        return self.call(f"identify {words} --effort quick")

    def parameters(self, folder: str) -> list[dict[str, str]]:
        with Path(folder, "parameters.csv").open() as file:
            return list(csv.DictReader(file))

    def test_the_example_finds_its_truth_and_its_fitted_text_is_a_valid_file(self) -> None:
        for name in "batches.csv", "model.txt":
            Path(name).write_bytes((EXAMPLES / "kinetics" / name).read_bytes())
        self.fit("batches.csv --equations model.txt --segment batch --output out")
        self.assertEqual(set(files_in("out")), RESULTS | {"parameters.csv", "fitted.txt"})
        rows = self.parameters("out")
        self.assertEqual([row["recording"] for row in rows[3:]], ["", "cool", "warm", "hot"])
        for row, truth in zip(rows, [0.05, 0.012, 55, 80, 1.0, 1.2, 0.8], strict=True):
            self.assertLess(abs(float(row["value"]) - truth), 3 * float(row["standard_error"]))
            self.assertEqual(row["verdict"], "determined")
        self.assertFalse([name for name in results_in("out") if "rmse" in name])
        self.assertIn("No data were held out", Path("out/index.html").read_text())
        self.fit("batches.csv --equations out/fitted.txt --segment batch --output again")
        costs = [results_in(folder)["negative_log_likelihood"] for folder in ("out", "again")]
        self.assertAlmostEqual(costs[0], costs[1], places=4)

    def test_a_test_is_scored_and_a_saved_model_predicts_the_same(self) -> None:
        Path("lag.txt").write_text(
            "parameter k\nparameter g\ninput u\nstate y\ny' = k * (g * u - y)\noutput y\n"
        )
        self.fit("a.csv --equations lag.txt --test b.csv --output out --export c")
        self.assertLess(results_in("out")["test_rmse"], 1.2 * NOISE)
        self.assertGreater(results_in("out")["coverage"], 0.8)
        self.assertIn("MODEL_PARAMETER_g", Path("out/model.h").read_text())
        self.call("identify --load out/model.json --test b.csv --output loaded")
        self.assertEqual(files_in("out", "predictions.csv"), files_in("loaded", "predictions.csv"))

    def test_names_stay_text(self) -> None:
        rows = [f"{t},{label},{t + 0.1 * (t % 2)}" for label in ("=1+<b>", "7") for t in range(4)]
        Path("odd.csv").write_text("\n".join(["time,run,<i>y", *rows]))
        Path("odd.txt").write_text('parameter k per recording # </pre>\noutput "<i>y" = k * t')
        self.fit("odd.csv --equations odd.txt --segment run --output out")
        self.assertEqual([row["recording"] for row in self.parameters("out")], ["'=1+<b>", "7"])
        self.assertNotRegex(Path("out/index.html").read_text(), "<b>|<i>|# </pre>")

    def test_a_mistake_is_pointed_at_and_nothing_is_written(self) -> None:
        Path("bad.txt").write_text("input u\noutput y = 2 * v\n")
        said = self.call("identify a.csv --equations bad.txt --output out", fails=True)
        self.assertIn("bad.txt, line 2, column 16", said)
        self.assertFalse(Path("out").exists())


if __name__ == "__main__":
    os.environ["OMP_NUM_THREADS"] = "1"
    unittest.main(argv=[sys.argv[0], *sys.argv[2:]])
