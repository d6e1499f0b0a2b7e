import csv
import json
import os
import shutil
import signal
import subprocess
import sys

import pytest
from numpy.testing import assert_allclose

import jaxeos as jx
from benchmarks.workloads import SHARED_DATA
from jaxeos.cli import options, points
from jaxeos.cli.main import main
from tests.fluids import EXAMPLE, ROOT, needs_measured_data, wet

pytestmark = [
    pytest.mark.usefixtures("scratch"),
    pytest.mark.filterwarnings("default::jaxeos.DataWarning"),
]


@pytest.fixture
def run(capsys):
    def command(line, *more):
        with pytest.raises(SystemExit) as stopped:
            main([*line.split(), *map(str, more)])
        return stopped.value.code, *capsys.readouterr()

    return command


def rows(path):
    with open(path, newline="") as stream:
        return list(csv.DictReader(stream))


def test_version_and_completion(capsys, monkeypatch):
    with pytest.raises(SystemExit, match=r"^0$"):
        main(["--version"])
    assert capsys.readouterr().out == f"jaxeos {jx.__version__}\n"
    words = {"COMP_WORDS": "jaxeos flash --model pc", "COMP_CWORD": "3"}
    for name, value in (words | {"_JAXEOS_COMPLETE": "complete_bash"}).items():
        monkeypatch.setenv(name, value)
    with pytest.raises(SystemExit, match=r"^0$"):
        main([])
    assert capsys.readouterr().out.split() == ["pc-saft"]


def test_fit_writes_a_model_that_the_other_commands_take(run, scratch):
    code, printed, _ = run("fit --json", EXAMPLE)
    assert code == 0
    expected = jx.fit(jx.model("pr", ["CO2", "ethane"]), jx.read_vle(EXAMPLE))
    assert_allclose(json.loads(printed)["kij"], expected.values["kij"])
    assert_allclose(expected.values["kij"], 0.123, atol=0.001)
    assert (scratch / "fit.png").stat().st_size > 10_000
    assert len(rows("fit.csv")) == 33
    assert "exists already" in run("fit", EXAMPLE)[0]
    (flashed,) = json.loads(run("flash -m fit.json -z 0.3 -T -23.15C -P 18bar --json")[1])
    assert_allclose(
        flashed["vapor_fraction"],
        jx.flash(jx.load("fit.json"), [0.3, 0.7], T=250, P=18e5).vapor_fraction,
    )
    assert "ethane (C2H6" in run("component fit.json")[1]


def test_a_feed_is_flashed_and_printed_by_phase(run, scratch):
    (scratch / "feed.csv").write_text("name,mol%\nCO2,50\npentane,50")
    (scratch / "kij.csv").write_text("a,b,kij\nCO2,nC5,0.11")
    (scratch / "cases.csv").write_text("T/K,vapour fraction\n330,0.4\n340,0.2")
    model = jx.model("pr", ["CO2", "pentane"], kij=0.11)
    expected = jx.flash(model, [1, 1], T=[330, 340], vapor_fraction=[0.4, 0.2])
    start = "flash --feed feed.csv --kij-table kij.csv"
    assert run(f"{start} --conditions cases.csv -o out")[0] == 0
    assert_allclose([float(row["P_Pa"]) for row in rows("out.csv")], expected.P)
    lines = run(f"{start} -T 330 --vapor-fraction 0.4")[1].splitlines()
    assert lines[2].split() == ["feed", "vapour", "liquid", "K"]
    assert_allclose(
        [*map(float, lines[5].split()[1:4])], [0.5, expected.y[0, 1], expected.x[0, 1]], rtol=1e-6
    )
    density = expected.rho_liquid[0] * expected.x[0] @ [0.0440095, 0.07214878]
    assert_allclose(float(lines[7].split()[-1]), density, rtol=1e-6)


def test_three_phases_are_printed_and_written(run):
    model = wet("water", "methane", "decane")
    jx.save(model, "wet.json")
    code, printed, _ = run("flash -m wet.json -z 2,2,6 -T 367.15 -P 25bar")
    assert (code, printed.splitlines()[0].split(": ")[1]) == (0, "three phases, by moles")
    fractions = [*map(float, printed.splitlines()[3].split()[3:])]
    assert_allclose(fractions, [0.146808, 0.662259, 0.190933], atol=1e-6)
    assert run("grid flash -m wet.json -z 2,2,6 -T 367.15,520 -P 25bar")[0] == 0
    three, two = rows("grid.csv")
    assert (three["n_phases"], three["status"], two["liquid2_fraction"]) == ("3", "OK", "")
    share, x, y = (float(three[name]) for name in ("vapor_fraction", "x1", "y1"))
    assert_allclose(
        [share * y + (1 - share) * x, float(three["liquid2_fraction"])], [0.2, 0.190933], atol=1e-6
    )


@pytest.mark.parametrize(
    "line",
    [
        "C1 nC6 --kind global",
        "C1 nC4 nC10 --kind ternary -T 344 -P 10bar",
        "C1 nC4 nC10 --kind phases -z 8,1,1 -T 200:500:20 -P 1bar:300bar:20",
        "CO2 C5 --kind envelope -z 0.5 --vapor-fraction 0.2,0.8",
        "CO2 C2 --kij 0.13 -T -30C,293.15",
        "CO2,C2 -P 20bar",
        "CO2 C2 --kind xy -P 20bar",
        "CO2 C5 --kind k -T 320",
        "CO2 C5 --kind envelope -z 0.5",
        "CO2 C5 --kind critical",
        "CO2 --kind t-rho",
        "CO2 C5 --kind map -z 1,1 -T 250:400:20 -P 1bar:80bar:20",
    ],
)
@pytest.mark.slow
def test_every_kind_of_diagram(run, scratch, line):
    assert run(f"diagram {line} -o figure.svg")[0] == 0
    assert "<svg" in (scratch / "figure.svg").read_text()
    assert sum(row["status"] == "OK" for row in rows("figure.csv")) > 100


def test_saturation_component_and_models(run):
    assert run("saturation propane -m pr,srk -T 300")[0] == 0
    assert_allclose([float(row["P_Pa"]) for row in rows("saturation.csv")], [1e6] * 3, rtol=0.02)
    assert json.loads(run("component R152a --json")[1])[0]["cas"] == "75-37-6"
    assert "cs-rk-dieterici" in run("models")[1]
    assert [fluid.cas for fluid in options.fluids(["1,2-dichloroethane,CO2,71-43-2"])] == [
        "107-06-2",
        "124-38-9",
        "71-43-2",
    ]


def test_compare_survives_a_bad_file(run, scratch):
    (scratch / "data").mkdir()
    shutil.copy(EXAMPLE, "data/good.csv")
    (scratch / "data" / "bad.csv").write_text("T,P,x1\n1,2,0.3")
    code, printed, _ = run("compare data -m pr,srk --json")
    assert "bad.csv" in code
    assert [fit["rank"] for fit in json.loads(printed)["fits"]] == [1, 2]
    assert len(rows("compare.csv")) == 2
    assert (scratch / "compare" / "good.csv.png").exists()
    assert run("compare data/good.csv -m pr -o one")[0] == 0


@needs_measured_data
def test_a_mislabelled_unit_draws_a_warning(run):
    _, _, notes = run(
        "fit --no-plot -c methanol,isopropanol",
        SHARED_DATA / "wild" / "pdenis_VLE_Methanol_Isopropanol_01.dat",
    )
    assert "Check the units of P" in notes


def test_read_shows_what_became_of_each_column(run, scratch):
    (scratch / "gauge.csv").write_text("t/°C,P/barg,x1,note\n25,1,0.1,a\n", encoding="utf-8")
    assert "--ambient" in run("read gauge.csv")[0]
    code, printed, _ = run("read gauge.csv --ambient 1bar")
    assert code == 0
    assert all(part in printed for part in ("T, in °C", "Left out column 'note'", "200000"))
    (scratch / "pure.csv").write_text("T/K,P/bar\n300,10\n")
    assert json.loads(run("read pure.csv --json")[1])["points"][0]["P_Pa"] == 1e6


def test_a_liquid_that_would_split(run):
    code, _, warned = run("grid bubble CO2 C5 --kij 0.15 -T 220 -z 0.1:0.5:2")
    assert (code, [row["n_liquids"] for row in rows("grid.csv")]) == (0, ["1", "2"])
    assert "Warning" not in warned
    model, x = jx.model("pr", ["CO2", "C5"], kij=0.15), [[0.1, 0.9], [0.3, 0.7], [0.5, 0.5]]
    found = jx.bubble_point(model, x, T=220, stable=False)
    with open("points.csv", "w") as stream:
        stream.write("T/K,P/Pa,x1\n")
        stream.writelines(f"220,{P},{x1}\n" for P, x1 in zip(found.P, found.x[:, 0], strict=True))
    assert "At 1 of the points, the fitted" in run("fit points.csv -c CO2,C5 --no-plot")[2]


def test_a_grid_is_written_in_pieces_and_an_interrupted_one_leaves_nothing(
    run, scratch, monkeypatch
):
    monkeypatch.setattr(points, "PIECE", 16)
    assert run("grid bubble CO2 C5 -T 250:300:5 -z 0.1:0.5:9")[0] == 0
    written = rows("grid.csv")
    assert (len(written), written[-1]["T_K"], written[-1]["z1"]) == (45, "300.0", "0.5")

    def interrupt(stream, table, header):
        if not header:
            raise KeyboardInterrupt
        stream.write("a first piece")

    monkeypatch.setattr(points, "append_csv", interrupt)
    assert run("grid dew CO2 C5 -T 250:300:5 -z 0.1:0.5:9 -o second")[0] == 130
    assert [path.name for path in scratch.iterdir()] == ["grid.csv"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fit missing.csv", "no file missing.csv"),
        ("diagram CO2 hexame -T 300", "Did you mean 'hexane'"),
        ("diagram CO2 CO2 -T 300", "listed twice"),
        ("diagram CO2 C2 -T -20", "as in -20C"),
        ("diagram CO2 C2 -T 25bar", "not a unit of temperature"),
        ("diagram CO2 C2 -T 900", "no two-phase region"),
        ("diagram CO2 C2", "give --T"),
        ("diagram CO2 C2 -T 250 --set kji=1", "Did you mean 'kij'"),
        ("diagram CO2 C2 -T 250 -o nowhere/figure", "no folder nowhere"),
        ("flash CO2 C2 -z 1,-1 -T 250 -P 1bar", "none negative"),
    ],
)
def test_a_mistake_gets_one_line(run, line, message):
    code, _, _ = run(line)
    assert code.startswith("Error: ")
    assert message in code


@pytest.mark.slow
def test_a_damaged_or_unusable_cache_does_no_harm(scratch):
    def flash(cache):
        environment = os.environ | {"JAXEOS_CACHE": str(cache), "PYTHONPATH": str(ROOT)}
        command = [sys.executable, "-m", "jaxeos", "flash", "CO2", "-T", "300", "-P", "1bar"]
        done = subprocess.run(
            command, env=environment, capture_output=True, text=True, check=True, timeout=300
        )
        return done.stdout, done.stderr

    expected = flash(scratch)
    entries = list((scratch / "kernels").iterdir())
    for entry in entries:
        entry.write_bytes(b"damaged")
    assert flash(scratch) == flash(entries[0]) == expected


def test_ctrl_c_while_the_package_loads_shows_no_traceback(scratch):
    (scratch / "jax.py").write_text("import signal\nsignal.raise_signal(signal.SIGINT)")
    done = subprocess.run(
        [sys.executable, "-c", "import _jaxeos_command as command; command.main()", "models"],
        env=os.environ | {"PYTHONPATH": str(ROOT)},
        capture_output=True,
        timeout=60,
    )
    assert (done.returncode, done.stderr) == (-signal.SIGINT, b"")


def test_a_blend_by_mass_with_a_flow(run):
    code, out, _ = run("flash R-410a --kij 0 --H -100kJ/kg -P 10bar --flow 3.6t/h --json")
    (found,) = json.loads(out)
    assert code == 0
    assert_allclose([found["h_J_kg"], found["flow_kg_s"], found["z1"]], [-1e5, 1, 0.6976], 1e-4)
    assert list(found).index("molar_mass_kg_mol") > list(found).index("liquid2_rho_mol_m3")
    assert "one composition" in run("flash CO2 pentane -z 0:1:3 --H 1kJ/kg -P 1bar")[0]


def test_a_stream_from_a_feed_of_flows(run, scratch):
    (scratch / "feed.csv").write_text("name,kg/h\nmethane,720\nbutane,2880\n")
    assert run("stream --feed feed.csv --kij 0 -T 280 -P 30bar -o out")[0] == 0
    (found,) = rows("out.csv")
    assert (found["phase1_kind"], found["phase3_flow_kg_s"]) == ("vapor", "")
    assert_allclose(sum(float(found[f"phase{at}_flow_kg_s"]) for at in (1, 2)), 1)
    by_mass = run("stream methane butane -z 1,4 --basis mass --kij 0 -T 280 -P 30bar --json")[1]
    assert_allclose(json.loads(by_mass)[0]["density_kg_m3"], float(found["density_kg_m3"]))


@pytest.mark.slow
@pytest.mark.exhaustive
def test_from_a_report_to_a_deck_and_back(run, scratch):
    (scratch / "oil.csv").write_text("Component,mol%\nMethane,45\nC7+,55\n")
    (scratch / "tests.csv").write_text("P (psig),T (F),GOR (scf/bbl),API\n100,75,350,35\n")
    line = "pvt oil.csv -T 200F --plus-molar-mass 218 --plus-gravity 0.85 --cuts 2"
    line += " --saturation 2700psig --separator-tests tests.csv --units field"
    assert "--ambient" in run(line)[0]
    assert run(line, "--ambient", "14.7psia")[0] == 0
    saturated = float(rows("pvt-constant_composition.csv")[0]["P_saturation_psia"])
    assert_allclose(saturated, 2714.7, rtol=1e-3)
    assert run("pvt pvt.e300 -o again --units field")[0] == 0
    again = float(rows("again-constant_composition.csv")[0]["P_saturation_psia"])
    assert_allclose(again, saturated, rtol=1e-9)
