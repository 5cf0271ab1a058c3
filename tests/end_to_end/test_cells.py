"""Groups come from the obs of an AnnData file, and from the tables of polars and Arrow."""
import h5py
import numpy as np
import pandas as pd
import pytest

RANDOM = np.random.RandomState(0)
CODES = RANDOM.randint(3, size=90)
NAMES = np.array(["d2", "Zoë", "d1"], object)
PCS = RANDOM.randn(90, 3) + CODES[:, None]
TABLE = pd.DataFrame(PCS, columns=list("abc")).assign(donor=NAMES[CODES])
LAYOUTS = {
    "categorical": {"donor/codes": CODES.astype("i1"), "donor/categories": NAMES},
    "before 0.8": {"donor": CODES.astype("i1"), "__categories/donor": NAMES},
    "text": {"donor": NAMES[CODES]},
    "nullable": {"donor/values": NAMES[CODES], "donor/mask": CODES < 0}}


def save_cells(obs):
    with h5py.File("cells.h5ad", "w") as file:
        file["X"], file["obsm/X_pca"], file["obs/batch"] = np.ones((90, 5)), PCS, np.arange(90) % 2
        for name, values in obs.items():
            file.create_dataset(f"obs/{name}", data=values,
                                dtype=h5py.string_dtype() if values.dtype == object else None)


@pytest.mark.parametrize("layout", LAYOUTS)
def test_cells_align_as_their_table_does(app, layout):
    save_cells(LAYOUTS[layout])
    TABLE.to_csv("cells.csv", index=False)
    expected = app.solve("align cells.csv --group-by donor --export aligned.csv")
    found = app.solve("align cells.h5ad:obsm/X_pca --group-by donor --export aligned.npy", 2)
    assert np.allclose(found["aligned"], expected["aligned"], 0, 1e-9)
    assert np.allclose(np.load("aligned.npy"), pd.read_csv("aligned.csv")[list("abc")], 0, 1e-9)


def test_several_keys_and_some_columns(app):
    save_cells(LAYOUTS["categorical"])
    TABLE.assign(batch=np.arange(90) % 2).to_csv("cells.csv", index=False)
    flags = "--group-by donor,batch --columns 0,2"
    found, expected = (app.solve(f"distances {each} {flags}")
                       for each in ("cells.h5ad:obsm/X_pca", "cells.csv"))
    assert np.array_equal(found["measure_labels"], expected["measure_labels"])
    assert np.allclose(found["distances"], expected["distances"], 1e-9, 0)


@pytest.mark.parametrize("codes, key, words", [
    (CODES, "doner", ["doner", "batch, donor"]), (CODES[:80], "donor", ["90 rows", "80"]),
    (CODES + 1, "donor", ["code 3"]), (CODES - 1, "donor", ["no group", "--missing zero"])])
def test_bad_obs_are_refused(app, codes, key, words):
    save_cells({"donor/codes": codes, "donor/categories": NAMES})
    app.refuses(f"align cells.h5ad:obsm/X_pca --group-by {key}", "cells.h5ad", *words)


@pytest.mark.parametrize("library, make", [("polars", "DataFrame"), ("pyarrow", "table")])
def test_polars_and_arrow_tables_are_as_pandas(library, make):
    import wbary
    columns = TABLE.to_dict("list") | {"count": [None, *range(89)], "site": [7, 8] * 45}
    table, frame = getattr(pytest.importorskip(library), make)(columns), pd.DataFrame(columns)
    settings = dict(group_by=["donor", "site"], columns=["a", "c", "count"], missing="zero")
    found, expected = (wbary.distances(each, **settings).to_pandas() for each in (table, frame))
    pd.testing.assert_frame_equal(found, expected)
    bins = {"p": [1, 2, 0], "q": [0, 1, 1], "r": [3, 1, 1]}
    found, expected = (wbary.barycenter(each(bins)).to_pandas()
                       for each in (getattr(pytest.importorskip(library), make), pd.DataFrame))
    pd.testing.assert_series_equal(found, expected)
