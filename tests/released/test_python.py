"""The Python programs of the released manual, and the names that it calls public."""

import dataclasses
import datetime
import inspect
import json
import os
import socketserver
import subprocess
import sys
import threading
from contextlib import contextmanager
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest

import emcpost
from emcpost.drivers import FinalRequest, SweepRequest, open_receiver
from emcpost.drivers.vna import Segment, open_vna
from emcpost.sessions.budget import load_budget
from emcpost.sessions.vna import Options, measure_cable
from emcpost.simulators import Simulator, load_scene
from emcpost.simulators.fixtures import short_sleeps, simulated_receiver, simulator  # noqa: F401
from emcpost.uncertainty import decibels, distributions, sampling, tolerance, type_a
from emcpost.uncertainty.budget import Budget
from emcpost.uncertainty.conformity import conformity_probability, interval_95
from emcpost.uncertainty.monte_carlo import monte_carlo
from emcpost.uncertainty.rows import Row

MANUAL = Path(__file__).parent / "manual"

# module: {name: its arguments}. Those before the star keep their order too.
PUBLIC = {
    "emcpost": {
        "load_setup": "setup",
        "read_scan": "file * frequency_unit column sheet",
        "evaluate": "traces setup",
        "Trace": "frequency_hz level unit detector * name position bandwidth_hz overload factors_applied final ambient "
        "simulated trace_mode measured_on source source_sha256 settings notes",
    },
    "emcpost.drivers": {
        "open_receiver": "address * visa_library timeout_s on_exchange",
        "SweepRequest": "start_hz stop_hz bandwidth_hz detectors * step_hz dwell_s time_domain attenuation_db "
        "preamplifier",
        "FinalRequest": "frequency_hz bandwidth_hz detectors * dwell_s attenuation_db preamplifier",
        "Receiver.sweep": "self request",
        "Receiver.final": "self request",
        "Receiver.select_line": "self line",
        "Receiver.expected_time_s": "self request",
        "Receiver.switch_line": "self line",
        "Receiver.abort": "self",
        "Capabilities": "detectors * max_points simultaneous_detectors cispr_filters time_domain reports_overload "
        "lines",
    },
    "emcpost.drivers.vna": {
        "open_vna": "address * visa_library timeout_s on_exchange",
        "Segment": "start_hz stop_hz points",
        "Vna.configure": "self * power_dbm bandwidth_hz",
    },
    "emcpost.sessions.vna": {
        "measure_cable": "vna start_hz stop_hz options * on_prompt previous min_return_loss_db max_notch_db "
        "max_drift_db",
        "measure_reflection": "vna part start_hz stop_hz options * on_prompt previous",
        "measure_amn": "vna start_hz stop_hz options * nominal on_prompt previous max_drift_db",
        "Options": "* points repeats calibrate kit allow_uncalibrated uncertainty_s21_db uncertainty_s21_deg "
        "uncertainty_reflection name",
    },
    "emcpost.sessions.budget": {"load_budget": "name frequency position"},
    "emcpost.simulators": {"Simulator.inject": "self kind * on always skip delay_s"},
    "emcpost.uncertainty.rows": {"Row": "symbol quantity plus_db minus_db distribution origin * sensitivity"},
    "emcpost.uncertainty.budget": {"Budget": "name rows correlations"},
    "emcpost.uncertainty.conformity": {"interval_95": "budget", "conformity_probability": "budget distance_db"},
    "emcpost.uncertainty.monte_carlo": {"monte_carlo": "budget trials seed"},
    "emcpost.uncertainty.decibels": {
        "pdf_in_db": "distribution level_db * power",
        "pdf_from_db": "distribution_db value * power",
        "mean_in_db": "distribution * power",
        "mean_from_db": "distribution_db * power",
        "db_to_percent": "deviation_db * power",
        "percent_to_db": "deviation_percent * power",
    },
    "emcpost.uncertainty.distributions": {
        "rectangular": "low high",
        "triangular": "low high mode",
        "normal": "mean sigma",
        "u_shaped": "low high",
        "rayleigh": "sigma",
        "rice": "steady sigma",
        "mismatch_std_db": "k",
        "coverage_factor": "distribution probability * one_sided",
    },
    "emcpost.uncertainty.sampling": {
        "sample_statistics": "readings",
        "coefficient_of_variation": "readings",
        "interval_end_scatter": "n probability distribution",
        "mean_of_field": "n sigma mean",
        "mean_of_power": "n sigma axes",
        "mean_of_amplitude": "n sigma axes",
        "std_of_field": "n sigma",
        "std_of_power": "n sigma axes",
    },
    "emcpost.uncertainty.tolerance": {"check_tolerance": "* indicated calibrated lower upper"},
    "emcpost.uncertainty.type_a": {
        "eta": "degrees_of_freedom",
        "type_a_u": "readings * of_mean",
        "repeats_agree": "first second u",
        "field_uniformity_u_db": "field_v_m",
    },
}
RECEIVERS = [
    *("rs-esr", "rs-esrp", "rs-esw", "rs-esu", "rs-fsw", "rs-fsv", "rs-fpl", "keysight-xseries", "keysight-mxe"),
    *("keysight-pxe", "rigol-dsa800", "siglent-ssa3000x", "tinysa", "tinysa-ultra"),
]
VNAS = ["keysight-pna", "keysight-ena", "copper-mountain", "rs-znb", "rs-znl", "rs-zvl", "librevna", "nanovna"]


def run_page(page):
    names = {"__name__": page}
    exec(compile((MANUAL / f"{page}.txt").read_text(encoding="utf-8"), page, "exec"), names)
    return names


def attributes(thing, names):
    return {name: getattr(thing, name) for name in names.split()}


# Each page asserts its own figures. The name is one that it leaves behind when it has run to its end.
@pytest.mark.parametrize(
    ("page", "name"),
    {
        "chain": "largest_u_lab_db",
        "files": "only",
        "instruments": "Acme",
        "python": "final",
        "records": "checksum",
        "simulators": "levels",
        "uncertainty": "tolerance",
        "vna": "Acme",
    }.items(),
)
def test_the_manuals_programs(examples, page, name):
    assert name in run_page(page)


@pytest.mark.parametrize("module", PUBLIC)
def test_names_and_arguments(module):
    for name, arguments in PUBLIC[module].items():
        ordered, _, by_keyword = (part.split() for part in arguments.partition("*"))
        signature = inspect.signature(resolve_name(f"{module}:{name}"))
        # Whatever a later release adds must be optional.
        bound = signature.bind(*ordered, **{argument: argument for argument in by_keyword})
        assert [bound.arguments.get(argument) for argument in ordered] == ordered, name


def test_a_result(examples, as_released):
    traces = emcpost.read_scan("radiated/horizontal.csv")
    result = emcpost.evaluate(traces, emcpost.load_setup("radiated/bench.toml"))
    fields = attributes(result, "verdict reasons warnings unit u_lab_max_db worst emissions remeasure simulated")
    as_released(fields)
    document = json.loads(json.dumps(result.to_dict()))
    assert {name: document[name] for name in fields} == fields
    assert document["version"] == emcpost.__version__
    assert all(isinstance(text, str) for text in result.reasons + result.warnings)
    figures = ["frequency_hz", "reading", "correction_db", "level", "limit", "u_lab_db", "u_cispr_db", "margin_db"]
    as_released({"rows": len(result.points), **result.points[figures].mean().to_dict()}, "points")


def test_a_trace_keeps_its_keywords_and_its_notes_become_warnings():
    keywords = {
        "name": "ours",
        "position": "V",
        "bandwidth_hz": 120e3,
        "overload": False,
        "factors_applied": False,
        "final": False,
        "ambient": False,
        "simulated": True,
        "trace_mode": "max-hold",
        "measured_on": datetime.date(2026, 3, 31),
        "source": "ours.dat",
        "source_sha256": "0" * 64,
        "settings": {"Operator": "A. Tester"},
        "notes": ("the door was open",),
    }
    trace = emcpost.Trace(np.linspace(100e6, 101e6, 21), np.full(21, 10.0), "dBuV", "peak", **keywords)
    trace = dataclasses.replace(trace, level=trace.level + 1)
    assert attributes(trace, " ".join(keywords)) == keywords
    with pytest.raises(dataclasses.FrozenInstanceError):
        trace.position = "H"

    measurement = {"method": "oats", "limit": "cispr32-b-3m", "range": ["100 MHz", "101 MHz"]}
    setup = emcpost.load_setup({"measurement": measurement, "chain": [{"kind": "antenna", "factor": 12.0}]})
    result = emcpost.evaluate([trace], setup)
    assert (result.verdict, result.worst["margin_db"], result.simulated) == ("pass", 17.0, True)
    assert any("the door was open" in warning for warning in result.warnings)
    overloaded = dataclasses.replace(trace, overload=np.arange(21) == 3, bandwidth_hz=np.full(21, 120e3))
    assert emcpost.evaluate([overloaded], setup).verdict == "inconclusive"


def test_budgets(examples, as_released):
    as_released(attributes(load_budget("radiated/bench.toml", "500 MHz", "H"), "u_c_db u_lab_db is_lower_bound"))
    row = Row("F", "factor", 3.0, 1.0, "normal-k2", "certificate", sensitivity=-2)
    assert list(attributes(row, "symbol quantity plus_db minus_db distribution origin sensitivity").values()) == [
        *("F", "factor", 3.0, 1.0, "normal-k2", "certificate", -2)
    ]
    budget = Budget("own", [row])
    assert (budget.name, list(budget.rows), dict(budget.correlations)) == ("own", [row], {})
    assert (budget.u_c_db, budget.u_lab_db) == pytest.approx((2, 4))
    assert conformity_probability(budget, 2.0) == pytest.approx(0.8413, abs=1e-3)
    interval, trial = interval_95(budget), monte_carlo(budget, 20_000, 3)
    assert (trial.trials, trial.seed) == (20_000, 3)
    assert (interval.half_width_db, trial.interval_95_db, trial.u_c_db) == pytest.approx((3.92, 3.92, 2), abs=0.1)
    assert 0 < trial.standard_error_db < 0.1
    assert all(isinstance(text, str) for text in (*interval.warnings, *trial.warnings))
    limits_db = np.array([1.0, 2.0])
    assert Budget("swept", [Row("F", "", limits_db, limits_db, "normal-k2", "")]).u_lab_db == pytest.approx([1, 2])


def test_statistics(as_released):
    readings, level = [40.1, 40.2, 40.4], distributions.normal(0, 1)
    spreads = {
        "rectangular": distributions.rectangular(-1, 2),
        "triangular": distributions.triangular(-1, 2, 0),
        "normal": distributions.normal(1, 2),
        "u_shaped": distributions.u_shaped(-1, 2),
        "rayleigh": distributions.rayleigh(2),
        "rice": distributions.rice(3, 1),
        "mean_of_field": sampling.mean_of_field(10, 2),
        "mean_of_power": sampling.mean_of_power(10, 2),
        "mean_of_amplitude": sampling.mean_of_amplitude(10, 2),
        "std_of_field": sampling.std_of_field(10, 2),
        "std_of_power": sampling.std_of_power(10, 2),
    }
    figures = {
        **{name: (spread.mean(), spread.std()) for name, spread in spreads.items()},
        "mismatch_std_db": distributions.mismatch_std_db(0.3),
        "coverage_factor": distributions.coverage_factor("normal", 0.95, one_sided=True),
        "sample_statistics": sampling.sample_statistics(readings),
        "coefficient_of_variation": sampling.coefficient_of_variation(readings),
        "interval_end_scatter": sampling.interval_end_scatter(10),
        "pdf_in_db": decibels.pdf_in_db(spreads["rayleigh"], 3.0),
        "pdf_from_db": decibels.pdf_from_db(level, 1.1),
        "mean_in_db": decibels.mean_in_db(spreads["rayleigh"]),
        "mean_from_db": decibels.mean_from_db(level, power=True),
        "db_to_percent": decibels.db_to_percent(1.0),
        "percent_to_db": decibels.percent_to_db(10.0),
        "eta": type_a.eta(4),
        "type_a_u": type_a.type_a_u(readings, of_mean=True),
        "repeats_agree": (type_a.repeats_agree(40.0, 40.1, 0.1), type_a.repeats_agree(40.0, 41.0, 0.1)),
        "field_uniformity_u_db": type_a.field_uniformity_u_db([10.0, 11.2, 12.5, 10.8]),
    }
    as_released({name: np.asarray(value, dtype=float).tolist() for name, value in figures.items()})
    assert tolerance.check_tolerance(indicated=4.5, calibrated=4.0, lower=3.6, upper=4.4).outcome == "needs-correction"


@pytest.mark.parametrize("model", RECEIVERS)
def test_each_receiver_reads_a_tone(model):
    with Simulator(model, scene="conducted-fail") as served, open_receiver(served.address) as receiver:
        (peak,) = receiver.sweep(SweepRequest(700e3, 800e3, 9e3))
    in_dbuv = peak.level.max() + {"dBuV": 0, "dBm": 106.99}[peak.unit]
    assert (peak.detector, peak.simulated) == ("peak", True)
    assert in_dbuv == pytest.approx(served.scene.input_level(742e3, "peak", "L"), abs=2)


@pytest.mark.parametrize("model", VNAS)
def test_each_vna_reads_an_attenuator(model):
    with Simulator(model, connected="attenuator") as served, open_vna(served.address) as vna:
        network = vna.sweep(Segment(30e6, 300e6, 11), ports=(1, 2))
        assert vna.correction.calibrated is True
        truth = served.bench.truth("attenuator", network.f)
    assert network.f == pytest.approx(np.linspace(30e6, 300e6, 11))
    assert np.abs(network.s[:, 1, 0]) == pytest.approx(np.abs(np.asarray(truth)[:, 1, 0]), abs=0.02)


def test_a_receiver(simulated_receiver):  # noqa: F811
    exchanges = []
    request = FinalRequest(1e6, 9e3, attenuation_db=20, preamplifier=False, dwell_s=1.0)
    with open_receiver(simulated_receiver.address, timeout_s=20, on_exchange=exchanges.append) as receiver:
        (reading,) = receiver.final(request)
        assert (reading.detector, reading.final, receiver.attenuation_db) == ("quasi-peak", True, 20)
        assert receiver.expected_time_s(request) >= 1
        identity = attributes(receiver.identity, "maker model serial firmware text")
        can = attributes(
            receiver.capabilities,
            "detectors max_points simultaneous_detectors cispr_filters time_domain reports_overload lines",
        )
        assert receiver.identity.simulated
    assert "SIM" in identity["serial"]
    assert all(value in identity["text"] for value in identity.values())
    assert set(can["detectors"]) >= {"peak", "quasi-peak", "average", "rms-average"}
    assert (can["cispr_filters"], can["reports_overload"]) == (True, True)
    assert {exchange.kind for exchange in exchanges} >= {"sent", "received"}
    assert any(each.time and b"*IDN?" in each.data and "*IDN?" in each.text for each in exchanges)
    assert all(isinstance(note, str) for note in reading.notes)


def test_a_simulator(simulator, short_sleeps):  # noqa: F811
    options = {"port": 0, "link": "socket", "seed": 1, "time_scale": 0, "confirmed_only": False, "emi_option": True}
    served = simulator(
        "rs-esr", scene="conducted-fail", position="N", product_on=False, faults=["cut-block"], **options
    )
    request = FinalRequest(742e3, 9e3)
    with open_receiver(served.address, timeout_s=1) as receiver:
        served.clear_faults()
        assert receiver.final(request)[0].level[0] < 20
        served.product_on, served.position = True, "L"
        served.inject("dropped-connection")
        assert receiver.final(request)[0].level[0] == pytest.approx(51, abs=0.5)
    assert served.faults_struck
    assert served.busy_s >= 2
    assert "*IDN?" in served.commands
    assert len(served.refused) < len(served.commands)
    served.power_cycle()
    served.stop()


def test_a_simulator_serves_a_saved_scan(examples, simulator):  # noqa: F811
    served = simulator("rs-esr", scan="conducted/line.csv", transducer_db=3.0)
    with open_receiver(served.address) as receiver:
        (reading,) = receiver.final(FinalRequest(3.498e6, 9e3, ("peak",)))
    assert (reading.level[0], reading.factors_applied) == (pytest.approx(51.5, abs=0.1), True)


@pytest.mark.parametrize("bench", ["conducted", "radiated"])
@pytest.mark.parametrize("outcome", ["quiet", "pass", "fail"])
def test_scenes(as_released, bench, outcome):
    scene = load_scene(f"{bench}-{outcome}")
    levels = [float(scene.true_level(each_hz, "quasi-peak", None)) for each_hz in scene.emissions_hz]
    as_released({"highest": max(levels)}, tolerance=0.05)


def test_a_scene_of_ones_own(tmp_path):
    (tmp_path / "scene.toml").write_text((MANUAL / "scene.toml").read_text(encoding="utf-8"), encoding="utf-8")
    scene = load_scene(str(tmp_path / "scene.toml"))
    assert scene.true_level(500e3, detector="peak", position="N") == pytest.approx(59, abs=0.05)
    assert scene.true_level(8e6, bandwidth_hz=9e3, product_on=True) == pytest.approx(65, abs=0.1)
    scene.write_bench(tmp_path / "bench")
    assert emcpost.load_setup(tmp_path / "bench" / "setup.toml").budget_at(1e6).u_lab_db > 0


def test_a_prompted_calibration(tmp_path):
    prompts = []
    with Simulator("keysight-ena", calibrated=False) as served, open_vna(served.address) as vna:

        def connect(prompt):
            prompts.append(prompt.text)
            served.bench.connect(prompt.part, port=prompt.port)

        vna.configure(power_dbm=-10, bandwidth_hz=1e3)
        result = measure_cable(vna, 30e6, 100e6, Options(points=51, repeats=2, calibrate=True), on_prompt=connect)
        truth = np.asarray(served.bench.truth("cable", result.network.f))
    assert len(prompts) >= 8
    assert (result.status, bool(result.checks), result.uncertainty is not None) == ("pass", True, True)
    assert all(isinstance(text, str) for text in result.warnings)
    assert np.abs(result.network.s[:, 1, 0]) == pytest.approx(np.abs(truth[:, 1, 0]), abs=0.02)
    result.write(tmp_path / "cable.s2p")
    with pytest.raises(emcpost.EmcpostError):
        result.write(tmp_path / "cable.s2p")
    result.write(tmp_path / "cable.s2p", overwrite=True)


class AcmeInstrument(socketserver.StreamRequestHandler):
    """The made-up instrument of the manual's two drivers. It keeps any setting, and reads 20 dBuV; S21 is 0.21."""

    def handle(self):
        self.settings = {"*IDN": "ACME,One,7,1.0", "*OPC": "1", "*ESR": "0", "SYST:ERR": '0,"No error"'}
        for line in self.rfile:
            replies = [self.answer(*part.strip(" :").partition(" ")[::2]) for part in line.decode().strip().split(";")]
            if replies := [reply for reply in replies if reply is not None]:
                self.wfile.write(";".join(replies).encode() + b"\n")

    def answer(self, header, value):
        if not header.endswith("?"):
            self.settings[header] = value
            return None
        if header not in ("READ?", "DATA?", "FREQ?"):
            return self.settings.get(header[:-1], "0")
        start_hz, stop_hz, points = (float(self.settings[name]) for name in ("STAR", "STOP", "POIN"))
        if header == "FREQ?":
            return ",".join(map(str, np.linspace(start_hz, stop_hz, int(points))))
        return ",".join(["20" if header == "READ?" else f"0.{value[1:]},0"] * int(points))


@contextmanager
def acme():
    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), AcmeInstrument) as server:
        server.daemon_threads = True
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        try:
            yield f"TCPIP::127.0.0.1::{server.server_address[1]}::SOCKET"
        finally:
            server.shutdown()


def test_a_registered_receiver_driver(examples):
    driver = run_page("instruments")["Acme"]
    with acme() as address, open_receiver(address) as receiver:
        assert type(receiver) is driver
        (sweep,) = receiver.sweep(SweepRequest(1e6, 2e6, 9e3, dwell_s=0.02))
        (final,) = receiver.final(FinalRequest(1.5e6, 9e3, ("peak",)))
    assert (sweep.frequency_hz[0], sweep.frequency_hz[-1], set(sweep.level)) == (1e6, 2e6, {20})
    assert (final.frequency_hz.tolist(), final.level.tolist(), final.final) == ([1.5e6], [20], True)
    measurement = {"method": "amn", "limit": "cispr32-b-mains", "range": ["1 MHz", "2 MHz"]}
    setup = emcpost.load_setup({"measurement": measurement, "chain": [{"kind": "amn", "factor": 10.0}]})
    result = emcpost.evaluate([sweep], setup)
    assert (result.verdict, result.worst["level"], result.simulated) == ("pass", 30, False)


def test_a_registered_vna_driver():
    names = {}
    source = (MANUAL / "vna.txt").read_text(encoding="utf-8")
    exec(source[source.index("from emcpost.drivers import Scpi") :], names)
    with acme() as address, open_vna(address) as vna:
        assert type(vna) is names["Acme"]
        network = vna.sweep(Segment(30e6, 300e6, 601))
        assert vna.correction.calibrated is None
    assert network.f == pytest.approx(np.linspace(30e6, 300e6, 601))
    assert np.all(network.s == [[0.11, 0.12], [0.21, 0.22]])


def test_drivers_installed_by_entry_points(tmp_path):
    for page, module, start in (("instruments", "lab_receiver", "import numpy"), ("vna", "lab_vna", "from emcpost.dr")):
        source = (MANUAL / f"{page}.txt").read_text(encoding="utf-8")
        start_at = source.rindex(start, 0, source.index("Scpi, Setting"))
        unregistered = source[start_at:].replace("@register_receiver", "").replace("@register_vna", "")
        (tmp_path / f"{module}.py").write_text(unregistered, encoding="utf-8")
    installed = tmp_path / "lab-1.0.dist-info"
    installed.mkdir()
    (installed / "METADATA").write_text("Metadata-Version: 2.1\nName: lab\nVersion: 1.0\n", encoding="utf-8")
    groups = "[emcpost.receivers]\nacme = lab_receiver:Acme\n[emcpost.vnas]\nacme = lab_vna:Acme\n"
    (installed / "entry_points.txt").write_text(groups, encoding="utf-8")
    program = (
        "import sys; from emcpost.drivers import open_receiver; from emcpost.drivers.vna import open_vna\n"
        "for opener in open_receiver, open_vna:\n"
        "    with opener(sys.argv[1]) as instrument: print(type(instrument).__module__)"
    )
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(Path(emcpost.__file__).parents[1]), str(tmp_path)])}
    with acme() as address:
        line = [sys.executable, "-c", program, address]
        ran = subprocess.run(line, env=environment, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert ran.stdout.split() == ["lab_receiver", "lab_vna"], ran.stderr
