"""A result says what ran, and its config runs that again."""
from pathlib import Path

import numpy as np
import pytest


def run_again(app):
    Path("out.h5").rename("first.h5")
    return app.solve("barycenter --config first.h5")


@pytest.mark.parametrize("flags, method, steps, route", [
    ("", "apdgcd", "auto", "collective"),
    ("--link-failure 1e-9", "apdgcd", "auto", "gossip"),
    ("--method ibp --graph tree", "ibp", "scaled", "tree"),
    ("--compress 8", "apdgcd", "auto", "tree"),
    ("--debias --graph ring", "apdgcd", "scaled", "gossip"),
    ("--unbalanced 1 --graph ring", "apdgcd", "auto", "tree"),
    ("--method apdrcd --block 50% --graph star", "apdrcd", "scaled", "gossip")])
def test_the_result_and_its_config_say_what_ran(app, stack, flags, method, steps, route):
    result = app.solve(f"barycenter in.npy --reg 0.02 {flags}")
    assert (result["method"], result["steps"], result["route"]) == (method, steps, route)
    assert f'steps = "{steps}"' in result["config"]
    again = run_again(app)
    assert np.array_equal(again["barycenter"], result["barycenter"])


def test_a_change_of_steps_is_reported_with_its_cause(app, stack):
    result = app.solve("barycenter in.npy --method ibp --steps auto")
    assert "note: --method ibp takes scaled steps" in result["stdout"]
    assert "--steps has no effect: --method ibp takes scaled steps" in result["warnings"]


def test_a_long_line_stores_that_it_matched_quantiles(app):
    np.save("in.npy", np.random.RandomState(0).rand(3, 900))
    result = app.solve("barycenter in.npy")
    assert (result["method"], result["steps"]) == ("quantiles", "none")
    assert 'method = "quantiles"' in result["config"]
    assert np.array_equal(run_again(app)["barycenter"], result["barycenter"])
    assert app.solve("barycenter in.npy --method apdgcd")["method"] == "apdgcd"
    # The released version stored its default's name instead.
    Path("job.toml").write_text('inputs = ["in.npy"]\nmethod = "apdgcd"\n')
    assert app.solve("barycenter --config job.toml")["method"] == "quantiles"
