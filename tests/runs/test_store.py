"""The store, the runner and the audit, in one process."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from runs import toy

import varlib as vl
from varlib.models.hmm import HMM, EqualMixture
from varlib.runs import Store, audit, compute, load, pace
from varlib.runs.store import DamagedFileWarning
from varlib.runs.workers import cores
from varlib.studies.deepvar import timing

RUN = toy.run()
ALONE = {"jobs": 1, "progress": False}


@pytest.fixture
def store(tmp_path):
    store = Store(tmp_path)
    assert compute([RUN], store, **ALONE) == 12
    return store


@pytest.mark.parametrize("keep", [0, 100, -1])
def test_a_damaged_chunk_is_named_and_recomputed(store, keep):
    before, path = store.read(RUN), store.chunks(RUN)[3]
    path.write_bytes(path.read_bytes()[:keep])
    (check, *_) = audit.verify([RUN], Store(store.folder), 1, 0)
    assert not check.passed and path.name in check.result
    with pytest.warns(DamagedFileWarning, match=path.name):
        assert compute([RUN], store, **ALONE) == 1
    assert store.read(RUN).equals(before)


def test_a_damaged_record_loses_no_result(store):
    (store.folder / RUN.key / "run.json").write_text("{")
    with pytest.warns(DamagedFileWarning, match="run.json"):
        assert compute([RUN], store, **ALONE) == 0


def test_a_newer_format_is_refused(store):
    path = store.folder / RUN.key / "run.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | {"format": 2}))
    with pytest.raises(vl.InputError, match="format 2.*Upgrade"):
        store.missing(RUN)


def test_the_store_holds_no_realised_return_and_load_adds_them(store):
    assert "realised" not in store.read(RUN)
    (table,) = load([RUN], "varlib run toy", store)
    assert table["realised"].tolist() == toy.RETURNS["a"].iloc[20:].tolist()


def test_what_decides_the_result_is_in_the_key_and_nothing_else_is():
    assert replace(RUN, label="Other", seconds=9).key == RUN.key
    changes = ({"seed": 1}, {"levels": (0.01,)}, {"dataset": "US"}, {"model": vl.Classic()})
    assert len({RUN.key, *(replace(RUN, **change).key for change in changes)}) == 5


def test_a_failed_fit_is_reported_and_not_stored(tmp_path):
    failing, store = toy.run(fails=True), Store(tmp_path)
    with pytest.raises(vl.FitError, match="chunk 4: it diverged"):
        compute([failing, RUN], store, **ALONE)
    assert store.missing(failing) == list(range(toy.FREE, 12)) and not store.missing(RUN)


def test_a_long_computation_is_not_started_unasked(tmp_path):
    with pytest.raises(vl.InputError, match="`varlib run toy`. They take about"):
        load([replace(RUN, seconds=1e5)], "varlib run toy", Store(tmp_path))


@pytest.mark.parametrize(("slowness", "said"), [(0.5, "6.0 h"), (3, "36.0 h")])
def test_a_quoted_time_fits_the_machine(tmp_path, monkeypatch, slowness, said):
    monkeypatch.setattr(pace, "slowness", lambda: slowness)
    run = replace(RUN, seconds=1800 * cores())  # 24 fits of half an hour on each core
    with pytest.raises(vl.InputError, match=f"They take about {said}"):
        load([run], "varlib run toy", Store(tmp_path))
    assert audit.status({"toy": [run]}, Store(tmp_path)).iloc[0, -1] == said


def test_a_machine_s_slowness_is_the_geometric_mean_of_its_trials(monkeypatch):
    times = dict(zip(pace.TRIALS, (2, 8), strict=True))
    monkeypatch.setattr(pace, "_seconds", lambda work: times[work] * pace.TRIALS[work])
    assert pace.slowness.__wrapped__() == pytest.approx(4)


def test_a_slow_machine_still_computes_what_a_faster_one_would(tmp_path, monkeypatch):
    monkeypatch.setattr(pace, "slowness", lambda: 1e6)
    assert len(load([RUN], "varlib run toy", Store(tmp_path))[0]) == 24


def test_verify_measures_a_gap_in_whole_numbers():
    gap = audit.largest_gap(pd.DataFrame({"epoch": [200]}), pd.DataFrame({"epoch": [150]}))
    assert gap == 0.25


@pytest.mark.parametrize("days, passes", [(7305, True), (7304, False)])
def test_verify_allows_no_gap_in_a_count(store, monkeypatch, days, passes):
    monkeypatch.setattr(Store, "read", lambda *_: pd.DataFrame({"days": [7305]}))
    monkeypatch.setattr(audit, "execute", lambda _: (pd.DataFrame({"days": [days]}), {}))
    assert [check.passed for check in audit.verify([RUN], store, 1, 0)] == [passes]


def test_verify_notices_a_change_in_the_code(store, monkeypatch):
    assert [check.passed for check in audit.verify([RUN], store, 3, 0)] == [True] * 3
    monkeypatch.setattr(toy.ToyRun, "returns", toy.RETURNS * 1.01)
    assert [check.passed for check in audit.verify([RUN], store, 3, 0)] == [False] * 3


def test_verify_draws_slow_chunks_last_and_timings_never(store):
    slow = replace(RUN, seed=1, seconds=60)
    compute([slow], store, **ALONE)
    drawn = [run for run, _ in audit.choose([slow, RUN], store, 13, 0)[1]]
    assert drawn == [RUN] * 12 + [slow]
    assert Store().chunks(timing.run("book"))
    assert audit.choose([timing.run("book")], Store(), 5, 0) == ([], [])


def test_verify_reports_a_fit_that_now_fails(store, monkeypatch):
    def diverge(*_):
        raise vl.FitError("it diverged")

    monkeypatch.setattr(toy.Bootstrap, "fit", diverge)
    checks = [(check.passed, check.result) for check in audit.verify([RUN], store, 2, 0)]
    assert checks == [(False, "it diverged")] * 2


def test_status_counts_what_is_missing(store):
    store.chunks(RUN)[0].unlink()
    row = audit.status({"toy": [RUN, replace(RUN, seed=1)]}, store).iloc[0]
    assert (row["runs stored"], row["chunks missing"]) == ("0 of 2", 13)


def test_models_that_start_from_one_hmm_share_its_fits(tmp_path, monkeypatch):
    monkeypatch.setattr("varlib.data.load", lambda name: toy.RETURNS)
    first = replace(RUN, model=EqualMixture(), schedule=replace(RUN.schedule, refit_every=8))
    expected = vl.walk_forward(first.model, toy.RETURNS, 20, levels=0.05, refit_every=8)
    calls, fit = [], HMM.fit
    monkeypatch.setattr(HMM, "fit", lambda *a, **k: calls.append(1) or fit(*a, **k))
    compute([first, replace(first, levels=(0.01,))], Store(tmp_path), **ALONE)
    assert len(calls) == 3
    np.testing.assert_allclose(Store(tmp_path).read(first)["var"], expected["var"], rtol=1e-6)
