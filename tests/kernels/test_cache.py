"""The cache on disk: it skips tracing, is never stale, and does no harm when it is unusable."""

import os
import shutil
import stat
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from jaxeos.cli import main
from jaxeos.kernels import cache, fingerprint
from jaxeos.kernels.compiler import machine
from jaxeos.kernels.fingerprint import Frozen
from tests.fluids import ROOT
from tests.kernels.mapping import mapped

KEY = "a" * 64


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("JAXEOS_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache" / "kernels"


def test_an_entry_is_private_and_replaced_when_damaged(folder):
    assert cache.kept(KEY, lambda: b"first") == cache.kept(KEY, lambda: b"second") == b"first"
    modes = [stat.S_IMODE(path.stat().st_mode) for path in (folder, folder / KEY)]
    assert modes == [0o700, 0o600]
    whole = (folder / KEY).read_bytes()
    for damaged in (b"", whole[:-1], whole[:-1] + b"?"):
        (folder / KEY).write_bytes(damaged)
        assert cache.kept(KEY, lambda: b"anew") == cache.kept(KEY, lambda: b"again") == b"anew"
    (folder / KEY).rename(folder / ("b" * 64))
    assert cache.kept("b" * 64, lambda: b"its own") == b"its own"


@pytest.mark.parametrize("which", [".", ".."])
def test_a_folder_that_others_can_write_to_is_not_trusted(folder, which):
    cache.kept(KEY, lambda: b"planted")
    (folder / which).chmod(0o777)
    assert cache.kept(KEY, lambda: b"ours") == b"ours"


def test_the_commands_cache_of_xla_is_private_and_bounded_too(folder, monkeypatch):
    settings = {}
    monkeypatch.setenv("JAXEOS_KERNELS", "xla")
    monkeypatch.delenv("JAX_COMPILATION_CACHE_DIR", raising=False)
    monkeypatch.setattr(main.jax.config, "update", settings.__setitem__)
    monkeypatch.setattr(cache, "LARGEST_SIZE", 15)
    own = cache.private_folder("xla")
    for digit in "12":
        (own / f"jit_one-{digit * 64}-cache").write_bytes(bytes(10))
    main._keep_compilations()
    assert settings.pop("jax_compilation_cache_dir") == str(own)
    assert len(list(own.iterdir())) == 1
    own.chmod(0o777)
    main._keep_compilations()
    assert "jax_compilation_cache_dir" not in settings


@pytest.mark.parametrize("step", ["_linker", "_target"])
def test_where_llvm_fails_xla_answers_with_a_warning(step, folder, monkeypatch):
    def fail(*_):
        raise RuntimeError("no such target")

    monkeypatch.setattr(machine, step, fail)
    with pytest.warns(RuntimeWarning, match="XLA runs the solvers"):
        assert mapped(lambda x: 2 * x, (), np.arange(3.0)).tolist() == [0, 2, 4]


def test_an_unusable_or_switched_off_cache_costs_only_time(folder, scratch, monkeypatch):
    def refuse(*_, **__):
        raise PermissionError

    (scratch / "file").write_text("kept")
    for setting in ("off", str(scratch / "file"), str(scratch / "file" / "below")):
        monkeypatch.setenv("JAXEOS_CACHE", setting)
        assert [cache.kept(KEY, value.encode) for value in "12"] == [b"1", b"2"]
    assert [path.name for path in scratch.iterdir()] == ["file"]
    monkeypatch.setenv("JAXEOS_CACHE", str(folder.parent))
    monkeypatch.setattr(os, "replace", refuse)
    assert [cache.kept(KEY, value.encode) for value in "12"] == [b"1", b"2"]
    assert not list(folder.iterdir())


def test_the_least_recently_used_go_first_and_other_files_stay(folder, monkeypatch):
    monkeypatch.setattr(cache, "LARGEST_SIZE", 3500)
    for age, letter in enumerate("abc"):
        cache.kept(letter * 64, lambda: bytes(1000))
        os.utime(folder / (letter * 64), (age, age))
    (folder / "notes").write_bytes(bytes(9000))
    cache.kept("a" * 64, bytes)
    cache.kept("d" * 64, lambda: bytes(1000))
    assert sorted(path.name[0] for path in folder.iterdir()) == list("acdn")


def test_writers_at_once_never_show_half_an_entry(folder, monkeypatch):
    monkeypatch.setattr(cache, "LARGEST_SIZE", 250_000)

    def read(number):
        letter = "abcdef"[number % 6]
        return cache.kept(letter * 64, lambda: letter.encode() * 10**5) == letter.encode() * 10**5

    with ThreadPoolExecutor(8) as pool:
        assert all(pool.map(read, range(400)))


def test_a_frozen_function_is_named_by_every_bit_that_it_reads():
    def name(scale, table, function=jnp.exp):
        return repr(Frozen(lambda x: scale * jax.jit(lambda x: function(x * table))(x), 1.0))

    table = np.linspace(0, 1, 2000)
    other = np.where(np.arange(2000) == 1000, np.nextafter(table, 2), table)
    assert name(2.0, table) == name(2.0, table.copy())
    changed = name(np.nextafter(2, 3), table), name(2.0, other), name(2.0, table, jnp.log)
    assert len({name(2.0, table), *changed}) == 4


def test_a_users_own_derivative_rule_is_never_kept():
    own = jax.custom_jvp(lambda x: x)
    own.defjvps(lambda tangent, *_: 2 * tangent)
    assert fingerprint.cache_key(repr(Frozen(own, 1.0))) is None
    assert fingerprint.cache_key(repr(Frozen(jnp.logaddexp, 1.0, 1.0))) is not None


def test_another_processor_or_library_gets_other_keys(monkeypatch):
    monkeypatch.setattr(fingerprint, "_setting", fingerprint._setting.__wrapped__)
    keys, host = [fingerprint.cache_key("same")], machine.host()
    monkeypatch.setattr(machine, "host", lambda: host._replace(features=host.features + ",+new"))
    keys.append(fingerprint.cache_key("same"))
    monkeypatch.setattr("importlib.metadata.version", lambda _: "99")
    keys.append(fingerprint.cache_key("same"))
    assert len(set(keys)) == 3


SCRIPT = """
import sys, jax.numpy as jnp, jaxeos as jx
from jaxeos.kernels.program import Program

strength, traced, method = float(sys.argv[1]), [], Program.__dict__["_traced"].method
Program.__dict__["_traced"].method = lambda program: traced.append(program) or method(program)
jx.define_model(
    "own",
    alphar=lambda T, rho, x, p: -jnp.log1p(-1e-4 * rho) - strength * rho / T,
    max_density=lambda T, x, p: 1e4,
)
fluid = jx.Component("any", Tc=300.0, Pc=4e6, omega=0.1)
print(*(jx.state(jx.model(name, fluid), T=400, rho=1e3).Z for name in ("own", "pr")), len(traced))
"""


@pytest.mark.slow
def test_a_later_process_traces_no_solver_until_the_model_or_the_package_changes(folder, scratch):
    def run(strength):
        printed = subprocess.check_output([sys.executable, "-c", SCRIPT, strength], timeout=300)
        return list(map(float, printed.split()))

    shutil.copytree(ROOT / "jaxeos", scratch / "jaxeos")
    own, built_in, traced = run("0.1")
    assert own == pytest.approx(1 / 0.9 - 0.25)
    assert traced > 0
    assert run("0.1") == [own, built_in, 0]
    assert run("0.2")[:2] == [pytest.approx(1 / 0.9 - 0.5), built_in]
    with (scratch / "jaxeos" / "cli" / "main.py").open("a") as untraced:
        untraced.write("# An edit that no kernel can see.\n")
    assert run("0.1") == [own, built_in, 0]
    source = scratch / "jaxeos" / "properties" / "state.py"
    source.write_text(source.read_text().replace('"Z": ', '"Z": 2 * '))
    assert run("0.1")[:2] == [2 * own, 2 * built_in]
