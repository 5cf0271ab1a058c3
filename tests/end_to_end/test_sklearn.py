"""The estimators behave as scikit-learn's own."""
import pickle

import numpy as np
import pandas as pd
import pytest
from sklearn.base import clone
from sklearn.decomposition import PCA
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.utils import estimator_checks

import conftest  # noqa: F401
from wbary import AccuracyWarning, InputError
from wbary.sklearn import Align, Embedding, KMeans


def reloaded(estimator):
    return pickle.loads(pickle.dumps(estimator))


def marks(count):
    """Flattened pictures of one pixel, on the left or on the right."""
    random, sides = np.random.RandomState(0), np.arange(count) % 2
    stack = np.zeros((count, 4, 12))
    rows, columns = random.randint(0, 4, count), random.randint(0, 3, count) + 9 * sides
    stack[np.arange(count), rows, columns] = 1
    return stack.reshape(count, -1), sides


@pytest.mark.parametrize("form", ["frame", "array", "objects"])
def test_align_takes_out_a_batch_effect_that_hides_the_classes(form):
    random = np.random.RandomState(0)
    batch, y = np.arange(240) // 2 % 3, np.arange(240) % 2
    X = np.c_[random.randn(240, 2) / 6 + (y + 5 * batch)[:, None], batch]
    plain = cross_val_score(LogisticRegression(), X[:, :2], y, cv=3).mean()
    if form != "array":
        X = pd.DataFrame(X, columns=["a", "b", "site"]).astype({"site": str})
    X = X.to_numpy() if form == "objects" else X
    model = make_pipeline(Align("site" if form == "frame" else -1), LogisticRegression())
    assert plain < .8 and cross_val_score(model, X, y, cv=3, error_score="raise").mean() > .98
    fitted = clone(model[0]).fit(X)
    assert np.allclose(reloaded(fitted).transform(X), model[0].fit_transform(X))
    assert len(fitted.get_feature_names_out()) == 2
    with pytest.raises(InputError, match="features"):
        fitted.transform(np.ones((3, 5)))


@pytest.mark.parametrize("points", [False, True])
def test_an_embedding_treats_new_measures_as_it_did_its_own(points):
    X, sides = marks(24)
    if points:
        X = np.random.RandomState(0).rand(24, 5, 2) + sides[:, None, None]
    model = make_pipeline(Embedding(shape=(4, 12), points=points), PCA(2), LogisticRegression(C=99))
    assert cross_val_score(model, X, sides, cv=2, error_score="raise").mean() == 1
    own = model[0].fit_transform(X)
    assert np.allclose(reloaded(model[0]).transform(X), own, 0, 1e-5)


def test_kmeans_predicts_its_own_labels():
    X, sides = marks(24)
    model = KMeans(2, shape=(4, 12))
    with pytest.raises(NotFittedError):
        model.predict(X)
    labels = make_pipeline(clone(model)).fit_predict(X)
    assert len(set(zip(labels, sides))) == 2
    assert np.array_equal(reloaded(model.fit(X)).predict(X[:1]), labels[:1])
    assert model.cluster_centers_.shape == (2, 4, 12)


def sites():
    random = np.random.RandomState(0)
    site = np.arange(60) % 2
    return pd.DataFrame({"site": site, "id": np.arange(60), "a": random.randn(60) + 9 * site,
                         "b": random.randint(0, 50, 60) + 90 * site}, index=np.arange(60)[::-1])


def test_align_takes_masks_gaps_and_nullable_columns():
    X = sites().astype({"b": "Int64"})
    X.iloc[3, 3] = pd.NA
    model = Align("site", columns=X.columns.isin(["a", "b"])).set_output(transform="pandas")
    found = model.fit_transform(X)
    assert found["id"].equals(X["id"]) and found.isna().sum().tolist() == [0, 0, 1]
    assert (found.groupby(X["site"]).mean().diff().iloc[1, 1:].abs() < .5).all()
    pd.testing.assert_frame_equal(model.transform(X[:5]), found[:5])
    plain = model.set_params(group_by=0).fit_transform(X.to_numpy(float, na_value=np.nan))
    assert list(plain) == ["x1", "x2", "x3"] and np.allclose(plain, found, equal_nan=True)


def test_a_row_that_cannot_be_aligned_does_not_keep_its_raw_values():
    X = sites().astype({"site": float})
    X.iloc[:2, 0] = 7, np.nan
    with pytest.warns(AccuracyWarning, match="2 of its rows"):
        found = Align("site", columns=["a"]).fit_transform(X)
    assert found["a"].isna().tolist() == [True] * 2 + [False] * 58
    with pytest.raises(InputError, match="group_by"):
        Align("a").fit(X)


def test_the_estimators_of_measures_take_a_generator_and_name_their_output():
    X, sides = marks(12)
    labels = KMeans(2, shape=(4, 12), random_state=np.random.RandomState(1)).fit_predict(X)
    assert len(set(zip(labels, sides))) == 2
    found = Embedding(shape=(4, 12)).set_output(transform="pandas").fit_transform(X)
    assert found.columns[-1] == "embedding95"


@pytest.mark.skipif(not hasattr(estimator_checks, "estimator_checks_generator"),
                    reason="The estimators describe themselves with the tags of scikit-learn 1.6.")
@pytest.mark.parametrize("estimator", [Align(), Embedding(), KMeans()], ids=repr)
def test_the_checks_of_scikit_learn_pass_wherever_their_rows_are_measures(estimator):
    for check in estimator_checks.check_estimator(estimator, on_fail=None, on_skip=None):
        if check["status"] == "failed":
            cause = str(check["exception"].__cause__ or check["exception"])
            assert "no mass anywhere" in cause or "Negative values" in cause, check
