"""The Python package gives the program's answers, from whatever holds the numbers."""
import pickle
import re
import subprocess
import sys
from pathlib import Path

import h5py
import matplotlib.figure
import networkx as nx
import numpy as np
import pytest
from PIL import Image

import truth
import wbary
from conftest import ROOT

CLOUDS = [np.random.RandomState(k).randn(9 + k, 2) + k for k in range(3)]
pytestmark = pytest.mark.filterwarnings("ignore::wbary.AccuracyWarning")


def layout_of(path):
    with h5py.File(path, "r") as file:
        found = {"/": set(file.attrs)}
        file.visititems(lambda name, node: found.update({name: (
            node.dtype, node.shape, set(node.attrs), [[scale.name for scale in axis.values()]
                                                      for axis in node.dims])})
                        if isinstance(node, h5py.Dataset) else None)
    return found


@pytest.mark.parametrize("form", [
    lambda s: s, lambda s: np.asfortranarray(s, ">f4"), lambda s: s.tolist(), list, tuple,
    lambda s: np.repeat(s, 2, 2).astype("g")[:, :, ::2], lambda s: s.astype("f2"), iter,
    lambda s: Path("in.npy"), lambda s: "in.npy"])
def test_any_array_or_path_goes_in(stack, form):
    result = wbary.barycenter(form(stack), weights=[1, 2, 0, 4], reg=.05)
    assert result.barycenter.shape == (5, 7) and result.converged
    truth.assert_close(result, truth.barycenter(stack, truth.grid_cost((5, 7)), .05, [1, 2, 0, 4]))


def test_a_list_holds_one_measure_in_each_place(app, stack):
    assert wbary.barycenter([stack[0]]).barycenter.shape == (5, 7)
    np.save("one.npy", stack[1])
    assert np.array_equal(wbary.barycenter([stack[0], "one.npy"]).barycenter,
                          wbary.barycenter(stack[:2]).barycenter)
    masked = np.ma.masked_equal(stack, 0) + 0
    masked.data[masked.mask] = 9
    assert np.array_equal(wbary.barycenter(masked, missing="zero", mask=np.ones((5, 7))).barycenter,
                          wbary.barycenter(stack).barycenter)


@pytest.mark.parametrize("command, options, flags", [
    ("barycenter", {}, ""),
    ("barycenter", dict(graph=nx.path_graph(4), epsilon="5%", save=["estimates", "duals"]),
     "--graph path --gossip 1 --epsilon 5% --save estimates,duals"),
    ("barycenter", dict(graph=nx.cycle_graph(4, nx.DiGraph), invert=True),
     "--graph directed-ring --invert"),
    ("barycenter", dict(unbalanced=2, periodic=True, select=slice(1, None), spacing=(1, 2)),
     "--unbalanced 2 --periodic all --select 1: --spacing 1,2"),
    ("barycenter", dict(debias=True, frames=3, resize=np.array([4, 4])),
     "--debias --frames 3 --resize 4,4"),
    ("transport", dict(select=(0, 2), save=("plan", "map", "sparse-plan")),
     "--select 0,2 --save plan,map,sparse-plan"),
    ("distances", dict(debias=True, cost="cityblock"), "--debias --cost cityblock")])
def test_keywords_are_the_flags_and_the_file_is_the_programs(app, stack, command, options, flags):
    expected = app.solve(f"{command} in.npy {flags}")
    getattr(wbary, command)(stack, **options).save("saved.h5")
    wbary.load("out.h5").save("copy.h5")
    for name in ("saved.h5", "copy.h5"):
        assert layout_of(name) == layout_of("out.h5")
        for key, value in app.read(name).items():
            if not re.search("seconds|names|config|warnings|threads", key):
                assert np.array_equal(value, expected[key]), key
    assert app.call("inspect saved.h5").returncode == 0


def test_the_types_name_every_keyword():
    from wbary import _options, _settings
    for command, keywords in _settings.KEYWORDS.items():
        typed = getattr(_options, command.title() + "Options").__annotations__
        assert typed.keys() - {"color"} == keywords.keys()
        assert all(f"{keyword}: " in getattr(wbary, command).__doc__ for keyword in keywords)


def test_costs_and_clouds():
    cost = np.random.RandomState(0).rand(6, 9)
    a, b = np.arange(1, 7), np.arange(9)
    result = wbary.transport(a, b, cost=cost, save="plan,sparse-plan")
    assert result.cost == pytest.approx(truth.transport(a, b, cost), rel=1e-9)
    assert np.array_equal(result.plan, result.sparse_plan.toarray())
    free = wbary.barycenter(CLOUDS, points=True, free_support=7)
    assert np.allclose(free.support.mean(0), np.mean([cloud.mean(0) for cloud in CLOUDS], 0))
    assert np.array_equal(wbary.barycenter(CLOUDS, points=True, support=CLOUDS[1]).support,
                          CLOUDS[1])


def test_a_result_explains_itself(app, stack):
    Path("t.csv").write_text("name,a,b,c\noak,1,0,2\nelm,0,3,1\n")
    result = wbary.barycenter("t.csv", weights={"elm": 3, "oak": 1}, output="t.h5", export="t.npy")
    assert result.weights.tolist() == [.25, .75] and result.names[1] == "t.csv[elm]"
    assert np.array_equal(np.load("t.npy"), wbary.load("t.h5").barycenter)
    for words in ("2 measures", "converged", f"{result.cost:.9g}", "as a header"):
        assert words in repr(result)
    with pytest.raises(AttributeError, match='save="duals"'):
        result.duals
    again = pickle.loads(pickle.dumps(result))
    assert again.attrs == result.attrs and again.history["round"][-1] == result.rounds
    result.export("units.npy", units="input")
    assert np.load("units.npy").sum() == pytest.approx(3.75)


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/stored/*/*.h5")), ids=str)
def test_stored_results_load_whole(app, path):
    stored = app.read(path)
    if "format_version" not in stored:
        with pytest.raises(wbary.InputError, match="checkpoint"):
            wbary.load(path)
        return
    result = wbary.load(path)
    with h5py.File(path, "r") as file:  # The scales that only netCDF needs are not loaded.
        own = {key for key in stored if key not in file or "copy_of" not in file[key].attrs}
    assert {key.lstrip("/") for key in [*result.attrs, *result.keys()]} == own
    assert result.status in repr(result)


def test_every_kind_of_result_plots(stack):
    results = [wbary.barycenter(stack), wbary.barycenter(stack[0]), wbary.distances(stack),
               wbary.barycenter(stack.reshape(2, 2, 5, 7)), wbary.transport(stack[0], stack[1]),
               wbary.barycenter(CLOUDS, points=True, free_support=5)]
    for result in results:
        axes = matplotlib.figure.Figure().subplots()
        assert result.plot(axes).has_data()
        axes.figure.savefig("a.png")
        assert np.asarray(Image.open("a.png")).std() > 0


@pytest.mark.parametrize("measures, options, words", [
    (-np.eye(3), {}, r"<measures>\[0\].*negative"), (np.eye(3) * 1j, {}, "complex"),
    ([[1, 2], [3]], {}, r"<measures\[1\]> has shape 1"), ([], {}, "no measures"),
    (np.ones((2, 0)), {}, "empty"), ("lost.npy", {}, "lost.npy"),
    (np.eye(3), dict(max_rounds=-1), "`max_rounds` is '-1'"),
    (np.eye(3), dict(debias="no"), "True or False"), (np.eye(3), dict(reg=[1, 2]), "`reg`"),
    (np.eye(3), dict(graph=[(0, 1)]), "<graph>"), (np.eye(3), dict(cost=np.eye(2)), "<cost>")])
def test_mistakes_raise(app, measures, options, words):
    with pytest.raises(wbary.InputError, match=words):
        wbary.barycenter(measures, **options)


def test_an_unknown_keyword_lists_the_known_ones():
    with pytest.raises(TypeError, match="'regularization'.* reg, "):
        wbary.barycenter(np.eye(3), regularization=1)


def test_a_callback_watches_stops_or_raises(app, stack):
    seen = []
    whole = wbary.barycenter(stack, reg=1e-3, callback=seen.append)
    assert [each.round for each in seen] == list(range(1, whole.rounds + 1))
    with pytest.warns(wbary.ConvergenceWarning, match="interrupted") as warned:
        cut = wbary.barycenter(stack, reg=1e-3, checkpoint="c", callback=lambda p: p.round == 9)
    assert warned[0].filename == __file__ and cut.rounds == 9 and "NOT CONVERGED" in repr(cut)
    assert np.array_equal(wbary.barycenter(stack, reg=1e-3, resume="c").barycenter,
                          whole.barycenter)
    for solve in (wbary.barycenter, wbary.distances, lambda s, **k: wbary.transport(*s[:2], **k)):
        with pytest.raises(ZeroDivisionError):
            solve(stack, callback=lambda progress: 1 / 0)


def test_a_message_names_keywords_and_leaves_the_users_text_alone(app, stack):
    with pytest.raises(wbary.InputError, match="`max_rounds` is '-1'") as caught:
        wbary.barycenter(stack, max_rounds=-1)
    assert caught.value.setting == "max_rounds"
    with pytest.raises(wbary.InputError, match="scan --max-rounds 2") as caught:
        wbary.barycenter("scan --max-rounds 2")
    assert caught.value.setting is None
    with pytest.warns(wbary.ConvergenceWarning, match="raise `max_rounds`"):
        wbary.barycenter(stack, max_rounds=1, output="part.h5")
    assert "raise --max-rounds" in app.read("part.h5")["warnings"]
    assert "raise `max_rounds`" in wbary.load("part.h5").warnings[-1]


def test_the_code_of_the_manual_runs(app):
    Path("configs").symlink_to(ROOT / "configs")
    for page in ("README.md", "docs/python.md", "docs/pot.md"):
        blocks = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(), re.S)
        assert blocks
        subprocess.run([sys.executable, "-B", "-c", "".join(blocks)], check=True)
