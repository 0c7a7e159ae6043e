import numpy as np
import pytest
from direct import at_most, words
from studies import processes

import smconon
from smconon import CommonCycleVECM, simulate


@pytest.mark.parametrize("case", ["co", "ci", "coli"])
def test_each_value_is_the_criterion_of_that_fit(accounts, case):
    choice = CommonCycleVECM(accounts, deterministic=case).select_model(3)
    assert len(choice.table) == 1 + 3 * 3 + 4
    for row in choice.table.itertuples():
        model = CommonCycleVECM(
            accounts[3 - row.k_ar_diff :], k_ar_diff=row.k_ar_diff, deterministic=case,
            coint_rank=row.coint_rank, form="weak",
        )  # fmt: skip
        fit = model.fit(row.n_vectors, method="joint")
        assert row.value == pytest.approx(getattr(fit, row.criterion))
    for _, step in choice.table.groupby("criterion"):
        assert step.loc[step["chosen"], "value"].item() == step["value"].min()


def test_it_finds_all_three():
    def counts(seed):
        data = processes.weak_cycle(200)(np.random.default_rng(seed))
        choice = CommonCycleVECM(data).select_model(4)
        return choice.k_ar_diff, choice.coint_rank, choice.n_vectors

    assert np.mean([counts(seed) != (2, 1, 2) for seed in range(60)]) <= at_most(0.15, 60)


def test_random_walks_need_no_lags():
    choice = CommonCycleVECM(simulate.random_walks(500, 3, drift=0.2)).select_model(2)
    assert (choice.k_ar_diff, choice.coint_rank, choice.n_vectors) == (0, 0, 3)
    assert "no lagged differences" in words(choice)
    assert choice.fit().gamma.empty


def test_the_models_own_restrictions_play_no_part(accounts, tmp_path):
    formula, options = "realgdp + realcons + realinv ~ 1", {"k_ar_diff": 3, "delay": 2}
    model = CommonCycleVECM.from_formula(formula, accounts, beta="realgdp - realcons", **options)
    choice = model.select_model(2)
    assert choice.table.equals(CommonCycleVECM(accounts).select_model(2).table)
    choice.save(tmp_path / "file")
    loaded = smconon.load(tmp_path / "file")
    assert words(loaded) == words(choice)
    fit = loaded.fit()
    assert (fit.model.formula, fit.model.form, fit.method) == (formula, "weak", "joint")
    assert (fit.coint_rank, fit.n_vectors) == (choice.coint_rank, choice.n_vectors)
    with pytest.raises(ValueError, match="Too few rows"):
        model.select_model(60)
